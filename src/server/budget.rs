//! One budget for the bytes of all large bodies that are being read or acted on.
//!
//! Bytes count as they arrive, so announcing a body takes nothing from others, and they count until
//! the call is answered, since what was parsed from them lives that long.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::task::{Context, Poll, ready};

use axum::BoxError;
use hyper::body::{Body, Bytes, Frame, Incoming, SizeHint};

use crate::http::body::NoRoom;

/// The number of connections bounds bodies up to this size, so they are neither counted nor refused.
const SMALL: u64 = 64 << 10;

/// The bytes that are left.
#[derive(Clone)]
pub struct Budget(Arc<AtomicUsize>);

impl Budget {
    pub fn new(bytes: usize) -> Self {
        Self(Arc::new(AtomicUsize::new(bytes)))
    }

    /// What `body` will be counted in, unless it is known to be small.
    pub fn claim_for(&self, body: &Incoming) -> Option<Arc<Claim>> {
        let is_small = body.size_hint().upper().is_some_and(|size| size <= SMALL);
        (!is_small).then(|| {
            let (arrived, held, refused) = Default::default();
            Arc::new(Claim { budget: self.clone(), arrived, held, refused })
        })
    }
}

/// One call's share, which goes back when this is dropped.
pub struct Claim {
    budget: Budget,
    arrived: AtomicUsize,
    held: AtomicUsize,
    refused: AtomicBool,
}

impl Claim {
    fn grow(&self, bytes: usize) -> Result<(), NoRoom> {
        // A body in chunks may yet turn out to be small.
        if (self.arrived.fetch_add(bytes, Relaxed) + bytes) as u64 <= SMALL {
            return Ok(());
        }
        if self.budget.0.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(bytes)).is_err() {
            self.refused.store(true, Relaxed);
            return Err(NoRoom);
        }
        self.held.fetch_add(bytes, Relaxed);
        Ok(())
    }

    pub fn was_refused(&self) -> bool {
        self.refused.load(Relaxed)
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        self.budget.0.fetch_add(*self.held.get_mut(), Relaxed);
    }
}

/// A body that fails with [`NoRoom`] when the budget runs out.
pub struct Counted {
    pub body: Incoming,
    pub claim: Option<Arc<Claim>>,
}

impl Body for Counted {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, BoxError>>> {
        let frame = ready!(Pin::new(&mut self.body).poll_frame(context));
        Poll::Ready(frame.map(|frame| {
            let frame = frame?;
            if let (Some(claim), Some(data)) = (&self.claim, frame.data_ref()) {
                claim.grow(data.len())?;
            }
            Ok(frame)
        }))
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}
