//! One program, compiled twice: with parking_lot's imports and with this crate's.

use support::watchdog;

mod with_parking_lot {
    use parking_lot::*;
    include!("porting/program.rs");
}

mod with_proberen {
    use proberen::compat::*;
    include!("porting/program.rs");
}

#[test]
fn a_parking_lot_program_ports_by_changing_its_imports() {
    let report = watchdog(with_proberen::run);
    assert_eq!(report, watchdog(with_parking_lot::run));
    assert_eq!(report.last().unwrap(), "total 338350");
}
