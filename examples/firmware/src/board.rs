//! The nRF51822 of the micro:bit: time, sleep, the UART and the flash. Put your chip's HAL here.

use cortex_m::peripheral::{NVIC, SCB};
use embedded_storage::nor_flash::{ErrorType, NorFlash, NorFlashErrorKind, ReadNorFlash};
use nrf51_pac::{Interrupt, NVMC, Peripherals, TIMER0, UART0};
use tarebus::{Duration, Instant};

/// A restart switches every output off, and is soon over.
pub fn restart() -> ! {
    SCB::sys_reset()
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    restart()
}

#[cortex_m_rt::exception(trampoline = false)]
unsafe fn HardFault() -> ! {
    restart()
}

pub fn take() -> (Clock, Uart, Flash) {
    // SAFETY: `main` calls this once. Interrupts stay disabled, and only end a sleep.
    let Peripherals { TIMER0: timer, UART0: uart, NVMC: flash, .. } = unsafe {
        cortex_m::interrupt::disable();
        NVIC::unmask(Interrupt::TIMER0);
        NVIC::unmask(Interrupt::UART0);
        Peripherals::steal()
    };
    timer.bitmode.write(|it| it.bitmode()._32bit());
    timer.intenset.write(|it| it.compare1().set());
    uart.baudrate.write(|it| it.baudrate().baud19200());
    // SAFETY: each of these registers takes the value. A prescaler of 4 makes microseconds.
    unsafe {
        timer.prescaler.write(|it| it.bits(4));
        timer.tasks_start.write(|it| it.bits(1));
        uart.pseltxd.write(|it| it.bits(24));
        uart.pselrxd.write(|it| it.bits(25));
        uart.enable.write(|it| it.enable().enabled());
        uart.tasks_startrx.write(|it| it.bits(1));
        uart.tasks_starttx.write(|it| it.bits(1));
    }
    uart.intenset.write(|it| it.rxdrdy().set());
    (Clock { timer, micros: 0 }, Uart(uart), Flash(flash))
}

pub struct Clock {
    timer: TIMER0,
    micros: u64,
}

impl Clock {
    /// The timer's 32 bits, widened.
    pub fn now(&mut self) -> Instant {
        // SAFETY: writing 1 starts the task.
        self.timer.tasks_capture[0].write(|it| unsafe { it.bits(1) });
        self.micros += u64::from(self.timer.cc[0].read().bits().wrapping_sub(self.micros as u32));
        Instant::from_micros(self.micros)
    }

    /// Until `deadline`, or until a byte comes.
    pub fn sleep_until(&mut self, deadline: Instant) {
        let deadline = deadline.min(self.now() + Duration::from_millis(1000));
        // SAFETY: the register takes any value.
        self.timer.cc[1].write(|it| unsafe { it.bits(deadline.as_micros() as u32) });
        self.timer.events_compare[1].reset();
        NVIC::unpend(Interrupt::TIMER0);
        if self.now() < deadline {
            cortex_m::asm::wfi();
        }
        NVIC::unpend(Interrupt::UART0);
    }
}

pub struct Uart(UART0);

impl Uart {
    pub const BAUD: u32 = 19_200;

    pub fn read(&mut self) -> Option<u8> {
        (self.0.events_rxdrdy.read().bits() != 0).then(|| {
            self.0.events_rxdrdy.reset();
            self.0.rxd.read().bits() as u8
        })
    }

    /// It waits for each byte. With a fast ADC, send by interrupt or DMA instead.
    pub fn write(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            // SAFETY: the register takes any byte.
            self.0.txd.write(|it| unsafe { it.bits(byte.into()) });
            while self.0.events_txdrdy.read().bits() == 0 {}
            self.0.events_txdrdy.reset();
        }
    }
}

/// The part of the flash that `memory.x` leaves out.
pub struct Flash(NVMC);

impl Flash {
    const START: u32 = 248 * 1024;
    pub const SIZE: u32 = 8 * 1024;

    fn address(offset: u32, length: usize, unit: usize) -> Result<u32, NorFlashErrorKind> {
        let (start, size) = (offset as usize, Self::SIZE as usize);
        if !(start | length).is_multiple_of(unit) {
            return Err(NorFlashErrorKind::NotAligned);
        }
        (start <= size && length <= size - start)
            .then_some(Self::START + offset)
            .ok_or(NorFlashErrorKind::OutOfBounds)
    }

    fn wait(&self) {
        while self.0.ready.read().ready().is_busy() {}
    }
}

impl ErrorType for Flash {
    type Error = NorFlashErrorKind;
}

impl ReadNorFlash for Flash {
    const READ_SIZE: usize = 1;

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), Self::Error> {
        for (address, byte) in (Self::address(offset, bytes.len(), 1)?..).zip(bytes) {
            // SAFETY: the address is in the flash, which is always readable.
            *byte = unsafe { (address as *const u8).read_volatile() };
        }
        Ok(())
    }

    fn capacity(&self) -> usize {
        Self::SIZE as usize
    }
}

impl NorFlash for Flash {
    const WRITE_SIZE: usize = 4;
    const ERASE_SIZE: usize = 1024;

    fn erase(&mut self, from: u32, to: u32) -> Result<(), Self::Error> {
        let first = Self::address(from, to.wrapping_sub(from) as usize, Self::ERASE_SIZE)?;
        self.0.config.write(|it| it.wen().een());
        for page in 0..(to - from) / 1024 {
            // SAFETY: the page holds no code.
            self.0.erasepage().write(|it| unsafe { it.bits(first + 1024 * page) });
            self.wait();
        }
        self.0.config.reset();
        Ok(())
    }

    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), Self::Error> {
        let first = Self::address(offset, bytes.len(), Self::WRITE_SIZE)? as *mut u32;
        self.0.config.write(|it| it.wen().wen());
        for (n, &word) in bytes.as_chunks().0.iter().enumerate() {
            // SAFETY: the word is aligned, and in pages that hold no code.
            unsafe { first.add(n).write_volatile(u32::from_le_bytes(word)) };
            self.wait();
        }
        self.0.config.reset();
        Ok(())
    }
}
