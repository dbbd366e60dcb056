/// What a CAN controller or its driver reports.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum BusEvent {
    /// The controller works normally again, or the interface is back.
    Active,
    /// An error counter has reached the warning level.
    Warning,
    /// The controller is error-passive.
    Passive,
    /// The controller is bus-off, or the interface is down or gone.
    Off,
    /// Frames were lost.
    Overrun,
}
