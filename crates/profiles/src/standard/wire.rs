//! The standard process image as it is on the wire, for a builder's own masters and tests.

/// The version of `zerocopy` whose traits [`InputImage`] and [`OutputImage`] implement.
pub use zerocopy;
use zerocopy::{ByteOrder, FromBytes, I32, Immutable, IntoBytes, KnownLayout, U16, Unaligned};

use super::{Inputs, StatusWord};

bitflags::bitflags! {
    /// A word of the standard profile with one bit for each input or output. A set bit means on.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
    pub struct IoWord: u16 {
        /// Input or output 1.
        const IO_1 = 1 << 0;
        /// Input or output 2.
        const IO_2 = 1 << 1;
        /// Input or output 3.
        const IO_3 = 1 << 2;
        /// Input or output 4.
        const IO_4 = 1 << 3;
        /// Input or output 5.
        const IO_5 = 1 << 4;
        /// Input or output 6.
        const IO_6 = 1 << 5;
        /// Input or output 7.
        const IO_7 = 1 << 6;
        /// Input or output 8.
        const IO_8 = 1 << 7;
        /// In the image from the master: the other bits override the outputs' functions.
        #[doc(alias = "force")]
        const OVERRIDE = 1 << 15;
        // A later release may give the other bits a meaning, so no operation drops them.
        const _ = !0;
    }
}

/// The standard process image to the master, laid over the bytes of a frame.
///
/// `O` is the byte order. By default a scale uses [`BigEndian`](zerocopy::BigEndian) on PROFINET
/// and PROFIBUS, and [`LittleEndian`](zerocopy::LittleEndian) on the other cyclic buses.
///
/// This type always has 20 bytes. A scale may send further fields after them, so read it with
/// [`ref_from_prefix`](FromBytes::ref_from_prefix), which accepts a longer frame.
///
/// ```
/// use tarebus_profiles::standard::zerocopy::{BigEndian, FromBytes};
/// use tarebus_profiles::standard::{InputImage, StatusWord};
///
/// let frame = [0, 0, 4, 226, 0, 0, 3, 232, 0, 0, 0, 0, 0x2C, 0, 0, 0, 0, 0, 1, 0];
/// let (image, _) = InputImage::<BigEndian>::ref_from_prefix(&frame).expect("20 bytes or more");
/// assert!(image.status().contains(StatusWord::VALID | StatusWord::STABLE));
/// assert_eq!((image.gross(), image.net()), (1250, 1000));
/// ```
///
/// To test a master without a scale, make an image from [`Inputs`].
#[doc(alias("process data", "PDO", "assembly"))]
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned,
)]
#[repr(C)]
pub struct InputImage<O: ByteOrder> {
    gross: I32<O>,
    net: I32<O>,
    exchange: I32<O>,
    status: U16<O>,
    inputs: U16<O>,
    outputs: U16<O>,
    result: U16<O>,
}

impl<O: ByteOrder> InputImage<O> {
    /// The gross weight, without its decimal point. With a division of 0.01, 12.50 kg is 1250.
    pub fn gross(&self) -> i32 {
        self.gross.get()
    }

    /// The net weight, without its decimal point.
    pub fn net(&self) -> i32 {
        self.net.get()
    }

    /// The answer of the last command that has read a value.
    pub fn exchange(&self) -> i32 {
        self.exchange.get()
    }

    /// The status word. Use the weights only while it has [`StatusWord::VALID`].
    pub fn status(&self) -> StatusWord {
        StatusWord::from_bits_retain(self.status.get())
    }

    /// The inputs that are on.
    pub fn inputs(&self) -> IoWord {
        IoWord::from_bits_retain(self.inputs.get())
    }

    /// The outputs that are on.
    pub fn outputs(&self) -> IoWord {
        IoWord::from_bits_retain(self.outputs.get())
    }

    /// How many of this master's commands have finished. After 255 comes 0.
    pub fn finished_commands(&self) -> u8 {
        (self.result.get() >> 8) as u8
    }

    /// How this master's last command has ended: 0 if it was done, or else the code of its
    /// [`Refusal`](tarebus_core::Refusal).
    pub fn result_code(&self) -> u8 {
        self.result.get() as u8
    }
}

impl<O: ByteOrder> From<Inputs> for InputImage<O> {
    fn from(values: Inputs) -> Self {
        Self {
            gross: values.gross.into(),
            net: values.net.into(),
            exchange: values.exchange.into(),
            status: values.status.bits().into(),
            inputs: values.inputs.into(),
            outputs: values.outputs.into(),
            result: values.result.into(),
        }
    }
}

/// The standard process image from the master, laid over the bytes of a frame.
///
/// `O` is the byte order, as for [`InputImage`]. This type always has 8 bytes.
///
/// ```
/// use tarebus_profiles::standard::zerocopy::{IntoBytes, LittleEndian};
/// use tarebus_profiles::standard::{IoWord, OutputImage};
///
/// // Write 5.00 kg as setpoint 1, and switch output 2 on.
/// let image = OutputImage::<LittleEndian>::new(93).with_exchange(500).with_outputs(IoWord::IO_2);
/// assert_eq!(image.as_bytes(), [93, 0, 2, 0, 244, 1, 0, 0]);
/// ```
#[doc(alias("process data", "PDO", "assembly"))]
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned,
)]
#[repr(C)]
pub struct OutputImage<O: ByteOrder> {
    command: U16<O>,
    outputs: U16<O>,
    exchange: I32<O>,
}

impl<O: ByteOrder> OutputImage<O> {
    /// An image with this command word, with all outputs off and 0 in the exchange field.
    ///
    /// A command runs when the command word changes. Begin with 0, which is no command.
    pub const fn new(command: u16) -> Self {
        Self { command: U16::new(command), outputs: U16::ZERO, exchange: I32::ZERO }
    }

    /// Sets the outputs that the master wants on.
    #[must_use]
    pub const fn with_outputs(self, outputs: IoWord) -> Self {
        Self { outputs: U16::new(outputs.bits()), ..self }
    }

    /// Sets the exchange field, which is the command's argument.
    #[must_use]
    pub const fn with_exchange(self, exchange: i32) -> Self {
        Self { exchange: I32::new(exchange), ..self }
    }

    /// The command word.
    pub fn command(&self) -> u16 {
        self.command.get()
    }

    /// The outputs that the master wants on.
    pub fn outputs(&self) -> IoWord {
        IoWord::from_bits_retain(self.outputs.get())
    }

    /// The command's argument.
    pub fn exchange(&self) -> i32 {
        self.exchange.get()
    }
}
