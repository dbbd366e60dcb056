//! The mailbox: one message each way at a time, with counters, and a repeat of the last reply.

use heapless::Vec;
use tarebus_base::Instant;
use zerocopy::{FromBytes, IntoBytes, transmute};

use crate::{
    Application, Controller, SubDevice,
    coe::Target,
    controller::read,
    layout::{MAILBOX_IN, MAILBOX_OUT, MAILBOX_SIZE},
    register::sm,
    wire::{MailboxErrorReply, MailboxHeader},
};

const HEADER: usize = size_of::<MailboxHeader>();
const LONGEST_FRAME_IN_POLLS: usize = 1000;
/// What a message holds after its header.
pub(crate) type Body = Vec<u8, { MAILBOX_SIZE - HEADER }>;
type Message = [u8; MAILBOX_SIZE];

/// The whole buffer that the master has written.
#[derive(FromBytes)]
#[repr(C)]
struct Request {
    header: MailboxHeader,
    data: [u8; MAILBOX_SIZE - HEADER],
}

// The types of message.
const ERROR: u8 = 0;
const COE: u8 = 3;

/// Why a message cannot even be answered in its own protocol.
#[derive(Clone, Copy, Debug)]
pub(crate) enum MailboxError {
    UnsupportedProtocol = 2,
    InvalidChannel = 3,
    ServiceNotSupported = 4,
    SizeTooShort = 6,
    InvalidSize = 8,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Mailbox {
    /// The counters of the last message each way: 1 to 7, or 0 for none.
    received: u8,
    sent: u8,
    /// The message that is in the controller, and that the master has not read yet.
    posted: Option<Message>,
    /// The last message that was read. The frame that carried it may not have reached the master.
    read: Option<Message>,
    /// A posted message that had to make way for a repeat. It is posted again afterwards.
    displaced: Option<Message>,
}

impl Mailbox {
    fn post<C: Controller>(
        &mut self,
        controller: &mut C,
        message: Message,
    ) -> Result<(), C::Error> {
        self.posted = Some(message);
        controller.write(MAILBOX_IN.start, &message)
    }

    fn wrap(&mut self, mailbox_type: u8, body: &[u8]) -> Message {
        self.sent = self.sent % 7 + 1;
        let header = MailboxHeader::new(mailbox_type, self.sent, body.len());
        let mut bytes = header.as_bytes().iter().chain(body).copied();
        core::array::from_fn(|_| bytes.next().unwrap_or(0))
    }

    /// Keeps up with the master's reading, and returns whether a new message can be posted.
    fn is_free<C: Controller>(
        &mut self,
        controller: &mut C,
        [activate, acknowledged]: [u8; 2],
    ) -> Result<bool, C::Error> {
        // The status is read after the repeat request, so it shows the read that is to be repeated.
        let [status] = read(controller, sm::at(MAILBOX_IN.number, sm::STATUS))?;
        if status & sm::FULL == 0 && self.posted.is_some() {
            self.read = self.posted.take();
            // Touching the buffer's first byte acknowledges the event, and does not fill it.
            controller.write(MAILBOX_IN.start, &[0])?;
        }
        if (activate ^ acknowledged) & sm::REPEAT != 0 {
            let pdi_control = sm::at(MAILBOX_IN.number, sm::PDI_CONTROL);
            if let Some(lost) = self.read.take() {
                self.displaced = self.posted.take().or(self.displaced);
                controller.write(pdi_control, &[acknowledged | sm::DEACTIVATED])?;
                // A chip empties the mailbox only at the end of the frame that is passing.
                for _ in 0..LONGEST_FRAME_IN_POLLS {
                    if matches!(read(controller, pdi_control)?, [now] if now & sm::DEACTIVATED != 0)
                    {
                        break;
                    }
                }
                controller.write(pdi_control, &[acknowledged])?;
                self.post(controller, lost)?;
            }
            controller.write(pdi_control, &[activate & sm::REPEAT])?;
        }
        if let Some(message) = self.displaced.take_if(|_| self.posted.is_none()) {
            self.post(controller, message)?;
        }
        Ok(self.posted.is_none())
    }
}

impl SubDevice {
    pub(crate) fn serve_mailbox<C: Controller>(
        &mut self,
        now: Instant,
        controller: &mut C,
        device: &mut dyn Application,
    ) -> Result<(), C::Error> {
        let flags @ [activate, _] = read(controller, sm::at(MAILBOX_IN.number, sm::ACTIVATE))?;
        if activate & sm::ENABLED == 0 {
            // That read has acknowledged the event which would have told of it.
            return self.recheck_sync_managers(controller, device);
        }
        if !self.mailbox.is_free(controller, flags)? {
            return Ok(());
        }
        let [status] = read(controller, sm::at(MAILBOX_OUT.number, sm::STATUS))?;
        let target = &mut Target { own: &mut self.own, device };
        let reply = if status & sm::FULL == 0 {
            Ok(self.coe.next_message(target))
        } else {
            let message: Message = read(controller, MAILBOX_OUT.start)?;
            let Request { header, data } = transmute!(message);
            self.heard_at = Some(now);
            let counter = header.counter();
            // The master sends a message again if it has missed the working counter of its write.
            let is_resent =
                core::mem::replace(&mut self.mailbox.received, counter) == counter && counter != 0;
            match (data.get(..header.length.into()), header.channel(), header.mailbox_type()) {
                _ if is_resent => Ok(None),
                (None, ..) => Err(MailboxError::InvalidSize),
                (_, 1.., _) => Err(MailboxError::InvalidChannel),
                (Some(body), _, COE) => self.coe.receive(body, target),
                _ => Err(MailboxError::UnsupportedProtocol),
            }
        };
        let message = match reply {
            Ok(None) => return Ok(()),
            Ok(Some(body)) => self.mailbox.wrap(COE, &body),
            Err(error) => self.mailbox.wrap(ERROR, MailboxErrorReply::new(error as u16).as_bytes()),
        };
        self.mailbox.post(controller, message)
    }
}
