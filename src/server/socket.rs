//! A client's connection, which gives up on one that stops reading and lets the last answer arrive.

use std::io::{self, IoSlice};
use std::os::fd::AsFd;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt, ReadBuf};
use tokio::net::TcpStream;
use tokio::sync::OwnedSemaphorePermit;
use tokio::time::Sleep;

/// How long a client may go on sending a body that has been refused.
const LINGER: Duration = Duration::from_secs(10);

pub struct Socket {
    stream: TcpStream,
    timeout: Duration,
    /// Runs while the client takes none of its answer.
    stall: Option<Pin<Box<Sleep>>>,
    /// Its position among the open connections, which it keeps for as long as it lingers.
    permit: Option<OwnedSemaphorePermit>,
}

impl Socket {
    pub fn new(stream: TcpStream, timeout: Duration, permit: OwnedSemaphorePermit) -> Self {
        // Without it a small answer may wait for the acknowledgement of the one before.
        let _ = stream.set_nodelay(true);
        Self { stream, timeout, stall: None, permit: Some(permit) }
    }

    pub async fn wait_for_input(&self, max_wait: Duration) {
        let _ = tokio::time::timeout(max_wait, self.stream.peek(&mut [0])).await;
    }

    fn unless_stalled(
        &mut self,
        context: &mut Context<'_>,
        written: Poll<io::Result<usize>>,
    ) -> Poll<io::Result<usize>> {
        if written.is_ready() {
            self.stall = None;
            return written;
        }
        let stall = self.stall.get_or_insert_with(|| Box::pin(tokio::time::sleep(self.timeout)));
        ready!(stall.as_mut().poll(context));
        Poll::Ready(Err(io::ErrorKind::TimedOut.into()))
    }
}

/// Closing with input unread resets the connection, and a client that sends its whole body before
/// it reads would see that in place of its 401 or 413. So what still comes is read and thrown away.
impl Drop for Socket {
    fn drop(&mut self) {
        let runtime = tokio::runtime::Handle::try_current();
        if let (None, Ok(runtime)) = (&self.stall, runtime)
            && let Ok(kept_open) = self.stream.as_fd().try_clone_to_owned()
        {
            let permit = self.permit.take();
            runtime.spawn(async move {
                let _ = tokio::time::timeout(LINGER, discard_input(kept_open.into())).await;
                drop(permit);
            });
        }
    }
}

async fn discard_input(stream: std::net::TcpStream) -> io::Result<u64> {
    let mut stream = TcpStream::from_std(stream)?;
    stream.shutdown().await?;
    tokio::io::copy(&mut stream, &mut tokio::io::sink()).await
}

impl AsyncRead for Socket {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(context, buffer)
    }
}

impl AsyncWrite for Socket {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let written = Pin::new(&mut self.stream).poll_write(context, bytes);
        self.unless_stalled(context, written)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let written = Pin::new(&mut self.stream).poll_write_vectored(context, slices);
        self.unless_stalled(context, written)
    }

    fn is_write_vectored(&self) -> bool {
        self.stream.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
