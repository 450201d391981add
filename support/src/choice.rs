//! The one way to choose among an example's variants.

use clap::ValueEnum;

/// Variants named as plain arguments or by `--with`. An example flattens this into its arguments.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub struct Choice<V: ValueEnum + Send + Sync + 'static> {
    /// What to show [default: everything]
    #[arg(value_name = "NAME", value_enum, value_delimiter = ',')]
    names: Vec<V>,
    /// The same as giving NAME
    #[arg(long, value_name = "NAME", value_enum, value_delimiter = ',')]
    #[arg(hide_possible_values = true)]
    with: Vec<V>,
}

impl<V: ValueEnum + Send + Sync + 'static> Choice<V> {
    /// The variants that were named, which may be none.
    pub fn named(&self) -> Vec<V> {
        [&self.names[..], &self.with[..]].concat()
    }

    /// The variants that were named, or all of them if none was.
    pub fn or_all(&self) -> Vec<V> {
        crate::chosen(self.named())
    }
}
