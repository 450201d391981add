//! A client sends a request and waits for the server's reply. An operation is one call.

use std::sync::Arc;

use crossbeam_utils::CachePadded;

use super::state::{Family, Notify, Side, State};
use crate::race::{Contender, Shape};
use crate::round::{Pace, Workload};
use crate::work::work_alone;

/// The request that ends the server.
const QUIT: u64 = 0;

/// Two threads. The server works `inside` on each request, holding no lock.
pub fn entry<F: Family>(name: &'static str) -> Contender {
    let build = |shape: Shape| -> Arc<dyn Workload> {
        Arc::new(Calls::<F> {
            mail: CachePadded::default(),
            work: shape.inside,
        })
    };
    Contender::new(name, build).seats(2)
}

/// A message for each side, if there is one.
type Mail = [Option<u64>; 2];

struct Calls<F: Family> {
    mail: CachePadded<F::Of<Mail>>,
    work: u32,
}

impl<F: Family> Calls<F> {
    #[inline]
    fn send(&self, to: Side, message: u64) {
        let post = |mail: &mut Mail| (mail[to as usize].replace(message), Notify::One(to));
        let unread = self.mail.when(to, |_| true, post);
        assert!(unread.is_none(), "a message was overwritten");
    }

    #[inline]
    fn receive(&self, side: Side) -> u64 {
        let take = |mail: &mut Mail| (mail[side as usize].take(), Notify::Nobody);
        let message = (self.mail).when(side, move |mail| mail[side as usize].is_some(), take);
        message.expect("a wait ended with no message")
    }
}

impl<F: Family> Workload for Calls<F> {
    fn work(&self, thread: usize, pace: &mut Pace) {
        if thread == 0 {
            let mut request = QUIT;
            pace.repeat(|watch| {
                request += 1;
                self.send(Side::Taking, request);
                let reply = watch.time(|| self.receive(Side::Giving));
                assert!(reply == !request, "a call got another's reply");
            });
            return self.send(Side::Taking, QUIT);
        }
        while let request = self.receive(Side::Taking)
            && request != QUIT
        {
            work_alone(self.work);
            self.send(Side::Giving, !request);
        }
    }
}
