//! The descendants of one root token, written as nested brackets in a list.
//!
//! Each has an opening bracket with its flag, and a closing one. Its own descendants are between
//! the two. So a token that is dropped only takes its pair out, and what was inside is still inside
//! all its other ancestors. Making, dropping and cancelling cost the same few steps for each token,
//! whatever the shape of the tree.
//!
//! 1. A pair joins and leaves the list as one, under the lock.
//! 2. A token that is held and not in the list is cancelled, and so are all its descendants.
//! 3. Whoever adds a child looks at the parent's flag under the lock, and whoever raises a flag
//!    takes the lock afterwards. So one of them sees the other.
//! 4. Raising a flag runs wakers, so it is never done under the lock.

use std::sync::Arc;

use intrusive_collections::linked_list::CursorMut;
use intrusive_collections::{LinkedList, LinkedListAtomicLink, intrusive_adapter};

use crate::wait::{Flag, ShortLock};

/// A token's place in its tree.
pub(super) enum Node {
    /// It has no brackets, since the whole list is inside it. The list comes with its first child.
    Root(Flag, ShortLock<Option<Arc<Tree>>>),
    Child(Pair),
}

impl Node {
    pub(super) const fn root() -> Self {
        Self::Root(Flag::new(), ShortLock::new(None))
    }

    #[inline]
    pub(super) fn flag(&self) -> &Flag {
        match self {
            Self::Root(flag, _) => flag,
            Self::Child(pair) => &pair.opening.flag,
        }
    }

    /// Makes a node that is raised with this one.
    pub(super) fn child(&self) -> Self {
        let (tree, closing) = match self {
            Self::Root(_, tree) => (
                tree.with(|it| Arc::clone(it.get_or_insert_with(Tree::new))),
                None,
            ),
            Self::Child(pair) => (Arc::clone(&pair.tree), Some(&pair.closing)),
        };
        let child = Pair {
            tree,
            opening: Bracket::new(true),
            closing: Bracket::new(false),
        };
        let has_joined = child.tree.0.with(|list| {
            if self.flag().is_raised() {
                return false;
            }
            // SAFETY: the bracket is of this tree.
            let mut end = unsafe { cursor(list, closing) }.expect("it is not cancelled");
            end.insert_before(Arc::clone(&child.opening));
            end.insert_before(Arc::clone(&child.closing));
            true
        });
        if !has_joined {
            child.opening.flag.raise();
        }
        Self::Child(child)
    }

    /// Raises this flag and all below it, parents first.
    pub(super) fn raise(&self) {
        self.flag().raise();
        match self {
            Self::Root(_, tree) => {
                // A first child that this misses sees the flag, as in (3).
                if let Some(tree) = tree.with(|it| it.clone()) {
                    // SAFETY: it is given no bracket.
                    unsafe { tree.raise_inside(None) };
                }
            }
            // SAFETY: the bracket is of this tree.
            Self::Child(pair) => unsafe { pair.tree.raise_inside(Some(&pair.opening)) },
        }
    }
}

/// A child's brackets, which leave the list when this is dropped.
pub(super) struct Pair {
    tree: Arc<Tree>,
    opening: Arc<Bracket>,
    closing: Arc<Bracket>,
}

impl Drop for Pair {
    fn drop(&mut self) {
        self.tree.0.with(|list| {
            for bracket in [&self.opening, &self.closing] {
                // SAFETY: the bracket is of this tree.
                if let Some(mut place) = unsafe { cursor(list, Some(bracket)) } {
                    place.remove();
                }
            }
        });
    }
}

struct Bracket {
    link: LinkedListAtomicLink,
    opens: bool,
    /// Only an opening bracket's is used.
    flag: Flag,
}

// No user code runs while a link is half changed.
impl std::panic::RefUnwindSafe for Bracket {}

impl Bracket {
    fn new(opens: bool) -> Arc<Self> {
        let link = LinkedListAtomicLink::new();
        let flag = Flag::new();
        Arc::new(Self { link, opens, flag })
    }
}

intrusive_adapter!(Linked = Arc<Bracket>: Bracket { link => LinkedListAtomicLink });

pub(super) struct Tree(ShortLock<LinkedList<Linked>>);

impl Tree {
    fn new() -> Arc<Self> {
        Arc::new(Self(ShortLock::new(LinkedList::default())))
    }

    /// Raises all descendants of a token that has been raised, which is the root if `top` is `None`.
    ///
    /// Each leaves the list once nothing is left inside it (2). So a later call has nothing to do,
    /// and one that overlaps shares the work and does not return before it is all done.
    ///
    /// # Safety
    ///
    /// `top` is an opening bracket of this tree.
    unsafe fn raise_inside(&self, top: Option<&Arc<Bracket>>) {
        let mut path: Vec<Arc<Bracket>> = Vec::new();
        loop {
            // SAFETY: `top` and everything on the path are opening brackets of this tree.
            match unsafe { self.first_child_or_leave(path.last().or(top)) } {
                Some(child) => {
                    child.flag.raise();
                    path.push(child);
                }
                None if path.pop().is_none() => return,
                None => {}
            }
        }
    }

    /// Returns the first child of a token that has been raised, or else takes the token out. If it
    /// has been dropped, its children are found when the walk is back at its parent.
    ///
    /// # Safety
    ///
    /// `opening` is an opening bracket of this tree.
    unsafe fn first_child_or_leave(&self, opening: Option<&Arc<Bracket>>) -> Option<Arc<Bracket>> {
        self.0.with(|list| {
            // SAFETY: `opening` belongs to this tree, whose list we have locked.
            let mut place = unsafe { cursor(list, opening) }?;
            if place.peek_next().get()?.opens {
                return place.peek_next().clone_pointer();
            }
            // Each removal moves the cursor on, and the next is the token's own closing bracket (1).
            place.remove();
            place.remove();
            None
        })
    }
}

/// Returns a cursor at `bracket`, unless that has left the list. The root's brackets are `None`,
/// and are both at the cursor's place between the end of the list and its start.
///
/// # Safety
///
/// The bracket is in no other list.
unsafe fn cursor<'a>(
    list: &'a mut LinkedList<Linked>,
    bracket: Option<&Arc<Bracket>>,
) -> Option<CursorMut<'a, Linked>> {
    match bracket {
        None => Some(list.cursor_mut()),
        Some(it) if it.link.is_linked() => {
            // SAFETY: it is in a list, which is this one by the caller's contract.
            Some(unsafe { list.cursor_mut_from_ptr(Arc::as_ptr(it)) })
        }
        Some(_) => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_tokens_that_are_held_and_not_cancelled_stay_in_the_list() {
        let root = Node::root();
        let leaf = (0..100).fold(root.child(), |node, _| node.child());
        let Node::Child(Pair { tree, .. }) = &leaf else {
            panic!("a child has brackets");
        };
        let brackets = || tree.0.with(|list| list.iter().count());
        assert_eq!((brackets(), Arc::strong_count(tree)), (2, 2));
        root.raise();
        let _late = leaf.child();
        assert_eq!(brackets(), 0);
    }
}
