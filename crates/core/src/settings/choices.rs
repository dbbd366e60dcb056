//! The values of the settings that are a choice.

/// Declares the values of a [`Kind::Choice`](crate::setting::Kind::Choice). Their order is their code, so add
/// only at the end.
macro_rules! choices {
    ($(#[$meta:meta])* $name:ident { $($(#[$doc:meta])* $variant:ident = $text:literal,)+ }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $name { $($(#[$doc])* $variant,)+ }

        impl $name {
            /// All of them, by rising code.
            pub const ALL: &[Self] = &[$(Self::$variant),+];
            pub(crate) const NAMES: &[&str] = &[$($text),+];

            /// The setting value that selects it.
            pub const fn code(self) -> i32 {
                self as i32
            }

            /// The choice that a setting value selects.
            pub fn from_code(code: i32) -> Option<Self> {
                Self::ALL.get(usize::try_from(code).ok()?).copied()
            }

            /// Its name in configuration files.
            pub fn name(self) -> &'static str {
                Self::NAMES.get(self as usize).unwrap_or(&"")
            }
        }

        impl core::fmt::Display for $name {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                f.write_str(self.name())
            }
        }
    };
}
pub(crate) use choices;

choices! {
    /// What drives an output.
    OutputFunction {
        /// The weight has reached the output's setpoint.
        Setpoint = "setpoint",
        /// A master, through the outputs word.
        Master = "master",
        /// The weight is stable.
        Stable = "stable",
        /// The weight is not valid. The output is on while all is well.
        Alarm = "alarm",
        /// A product is being fed, coarsely or finely.
        Feed = "feed",
        /// A product is being fed coarsely.
        Coarse = "coarse",
        /// A product is being fed finely.
        Fine = "fine",
        /// A cycle has ended, and the scale is to be discharged.
        CycleEnd = "cycle-end",
        /// The batching has an alarm.
        BatchAlarm = "batch-alarm",
        /// A scale that unloads is being refilled.
        Refill = "refill",
        /// The weight is valid, and not stable.
        Motion = "motion",
        /// The weight that the output watches is zero.
        Zero = "zero",
        /// The weight is not valid. The output is off while all is well.
        Fault = "fault",
        /// An input with the function in [`Setting::OUTPUT_KEY`](crate::setting::Setting::OUTPUT_KEY) is on.
        Key = "key",
    }
}

choices! {
    /// The weight that a setpoint watches.
    Source {
        /// The gross weight.
        Gross = "gross",
        /// The net weight.
        Net = "net",
        /// The peak.
        Peak = "peak",
        /// The net weight, but only while a tare is in use.
        TaredNet = "tared-net",
    }
}

choices! {
    /// What the peak follows.
    PeakMode {
        /// The gross weight.
        Gross = "gross",
        /// The net weight.
        Net = "net",
        /// The gross weight, for setpoints. A display is not to offer it.
        Off = "off",
    }
}

choices! {
    /// How long a tare lasts.
    TareMode {
        /// Until it is cleared.
        Locked = "locked",
        /// Until the scale has been loaded, and is at rest and empty again.
        UntilEmpty = "until-empty",
        /// Taring is refused.
        Off = "off",
    }
}

choices! {
    /// The side of zero on which a setpoint switches.
    Polarity {
        /// Both sides.
        Both = "both",
        /// Positive weights.
        Positive = "positive",
        /// Negative weights.
        Negative = "negative",
    }
}

choices! {
    /// What an input does. A *press* switches it on for a second at most.
    InputFunction {
        /// Nothing: masters read it.
        Master = "master",
        /// A press zeroes.
        Zero = "zero",
        /// A press tares; a press of three seconds clears the tare.
        NetGross = "net-gross",
        /// Switching it on starts the peak anew, which is shown while it stays on.
        Peak = "peak",
        /// A press asks for the weight to be sent.
        Transmit = "transmit",
        /// The coefficient applies to the display while it is on.
        Coefficient = "coefficient",
        /// Switching it on asks for a printout.
        Print = "print",
        /// While it is off the weight must not be recorded.
        Limit = "limit",
        /// Switching it on records a weighing. While it stays on, so does each new load.
        Weigh = "weigh",
        /// A press starts the batching, or resumes it.
        BatchStart = "batch-start",
        /// Switching it on stops the batching, which cannot start while it stays on.
        BatchStop = "batch-stop",
        /// Switching it on tares.
        Tare = "tare",
        /// Switching it on clears the tare.
        ClearTare = "clear-tare",
        /// Switching it on clears the peak.
        ClearPeak = "clear-peak",
        /// It is the application's mode key.
        Mode = "mode",
        /// The keypad is locked while it is on.
        Lock = "lock",
        /// So is the display.
        Standby = "standby",
    }
}

choices! {
    /// What is retained over a restart, besides the settings.
    #[doc(alias = "retain")]
    Keep {
        /// The scale starts from its calibrated zero, or its start-up zero, without a tare.
        Nothing = "nothing",
        /// The zero, as of the last command to zero or tare.
        Zero = "zero",
        /// That, and the tare.
        ZeroAndTare = "zero-and-tare",
    }
}

choices! {
    /// How a scale with several ranges chooses its division.
    RangeMode {
        /// By the highest gross weight since it was last empty.
        MultipleRange = "multiple-range",
        /// By the present net weight.
        MultiInterval = "multi-interval",
    }
}

choices! {
    /// When a stable load is recorded without a command.
    AutoWeighing {
        /// Never.
        Off = "off",
        /// Once it has changed enough since the last weighing.
        AfterChange = "after-change",
        /// Once the net weight has been below the minimum weight since the last weighing.
        AfterEmpty = "after-empty",
    }
}

choices! {
    /// What an analog output gives from its zero to its full scale.
    AnalogRange {
        /// There is no analog output.
        Off = "off",
        /// 4 to 20 mA.
        Current4To20 = "4-20mA",
        /// 0 to 20 mA.
        Current0To20 = "0-20mA",
        /// 0 to 10 V.
        Voltage0To10 = "0-10V",
        /// 0 to 5 V.
        Voltage0To5 = "0-5V",
        /// −10 to 10 V.
        Bipolar10 = "bipolar-10V",
        /// −5 to 5 V.
        Bipolar5 = "bipolar-5V",
        /// The currents in [`Setting::ANALOG_LEVEL`](crate::setting::Setting::ANALOG_LEVEL).
        CustomCurrent = "custom-mA",
        /// The voltages there.
        CustomVoltage = "custom-V",
    }
}

choices! {
    /// What an analog output follows.
    AnalogSource {
        /// The gross weight.
        Gross = "gross",
        /// The net weight.
        Net = "net",
        /// The peak.
        Peak = "peak",
        /// A master, through [`Command::SetAnalog`](crate::Command::SetAnalog).
        Master = "master",
    }
}
