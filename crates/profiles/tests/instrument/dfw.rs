use tarebus_core::setting::OutputFunction;
use tarebus_profiles::DINI_DFW;

use super::*;

#[test]
fn a_coil_whose_output_has_a_function_cannot_be_set() {
    let setpoint = (Setting::OUTPUT_FUNCTION.nth(1), OutputFunction::Setpoint.code());
    let mut rig = Rig::new(&DINI_DFW, &[setpoint]);
    for (coils, outcome, closed) in
        [(0b11, Err(Exception::IllegalValue), 0), (0b01, Ok(Progress::Done), 1)]
    {
        assert_eq!(rig.device.write_bits(Link::MODBUS, 0, 2, &[coils]), outcome);
        assert_eq!(rig.wait(100).word(6), closed);
    }
}
