//! Reads a range of bytes from a URL or a `Blob` in a browser. The main thread awaits the read, and a worker blocks on
//! it. A failure is a message that tells the user what to do.

use std::ops::Range;
use std::sync::Arc;

use gloo_timers::callback::Timeout;
use js_sys::{Promise, Uint8Array};
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::JsFuture;
use web_sys::{
    AbortController, Blob, FileReaderSync, Headers, ReadableStreamDefaultReader, ReadableStreamReadResult,
    RequestCache, RequestInit, Response, XmlHttpRequest, XmlHttpRequestResponseType,
};

use super::head::Head;
use crate::naming::OptionName::RunBuild;

/// The size limit for a file that has to be read in one piece.
const MAX_WHOLE_BYTES: u64 = 256 << 20;
/// The number of seconds without any data after which a request is aborted.
const STALL_SECONDS: u32 = 30;
/// The time limit for a worker's request, in seconds. A blocking request cannot detect a stall, so it is limited as a
/// whole.
const WORKER_REQUEST_SECONDS: u32 = 300;

/// The message for a failed fetch. It lists several causes, because a browser does not say which one applies.
const UNREACHABLE: &str = "the browser could not fetch it. Either the server is out of reach, or it refuses \
    cross-origin requests (CORS), or the page is on https and the file is not. Check the address, and have the server \
    send the header `Access-Control-Allow-Origin: *`";
/// The message for a file that can be fetched whole but not by range. It lists two causes, because a web page cannot
/// see another site's `Content-Encoding` unless that site exposes it.
const NO_RANGES: &str = "the browser can fetch the whole file, but no range of it. Either the server compresses it \
    (`Content-Encoding`) and must send it uncompressed, or it must send the header \
    `Access-Control-Allow-Headers: Range`";

#[wasm_bindgen]
extern "C" {
    /// JavaScript's global `fetch`, which exists both in a window and in a worker.
    #[wasm_bindgen(js_name = fetch)]
    fn global_fetch(url: &str, options: &RequestInit) -> Promise;
}

#[derive(Clone, PartialEq)]
pub(crate) enum Resource {
    Url(Arc<str>),
    Blob(Blob),
}

#[derive(PartialEq)]
pub(crate) struct Request {
    pub resource: Resource,
    /// The range of bytes to read, which must not be empty. `None` asks for the whole file.
    pub range: Option<Range<u64>>,
}

#[derive(Clone, Default)]
pub(crate) struct Answer {
    pub bytes: Arc<Vec<u8>>,
    /// Whether the bytes are the whole file, as they are from a server that ignores ranges.
    pub is_whole: bool,
    /// The file's length in bytes. For a file on another site, it is known only if that site exposes `Content-Range`.
    pub length: Option<u64>,
    /// The head of the response, which identifies the file's version. A `Blob` has none.
    pub head: Option<Head>,
}

impl Request {
    pub(super) async fn send(&self) -> Result<Answer, String> {
        match &self.resource {
            Resource::Url(url) => self.fetch(url).await,
            Resource::Blob(blob) => self.answer_of(blob, JsFuture::from(self.part_of(blob)?.array_buffer()).await),
        }
    }

    /// Sends the request and blocks until it is answered. Only a worker may call this.
    pub(super) fn send_and_wait(&self) -> Result<Answer, String> {
        match &self.resource {
            Resource::Url(url) => self.fetch_and_wait(url),
            Resource::Blob(blob) => {
                let part = self.part_of(blob)?;
                self.answer_of(
                    blob,
                    FileReaderSync::new().and_then(|it| it.read_as_array_buffer(&part)).map(Into::into),
                )
            }
        }
    }

    fn part_of(&self, blob: &Blob) -> Result<Blob, String> {
        match &self.range {
            Some(range) => blob.slice_with_f64_and_f64(range.start as f64, range.end as f64).map_err(unreadable),
            None => self.check_size(blob.size() as u64).map(|()| blob.clone()),
        }
    }

    fn answer_of(&self, blob: &Blob, buffer: Result<JsValue, JsValue>) -> Result<Answer, String> {
        let bytes = Uint8Array::new(&buffer.map_err(unreadable)?).to_vec().into();
        Ok(Answer { bytes, is_whole: self.range.is_none(), length: Some(blob.size() as u64), head: None })
    }

    async fn fetch(&self, url: &str) -> Result<Answer, String> {
        let abort = Abort::new()?;
        let response = match abort.start_fetch(url, self.range_header()).await {
            Err(message) if message == UNREACHABLE && self.is_first_range() => {
                // Send a `GET` without a range to find out why the range request failed. `HEAD` would not do, because a
                // signed URL may not allow it. The response's body is never read, and is cancelled when `abort` is
                // dropped.
                let whole = abort.start_fetch(url, None).await;
                return Err(why_no_range(whole.ok().map(|response| Head::of_fetch(&response))));
            }
            response => response?,
        };
        let head = Head::of_fetch(&response);
        head.refuse_compressed_range()?;
        let mut bytes = Vec::new();
        if let Some(body) = response.body().filter(|_| response.ok()) {
            self.check_size(head.header("content-length").and_then(|length| length.parse().ok()).unwrap_or(0))?;
            let reader: ReadableStreamDefaultReader = body.get_reader().unchecked_into();
            loop {
                let chunk = abort.unless_stalled(reader.read(), "the connection broke; try again").await?;
                let Ok(chunk) = chunk.unchecked_into::<ReadableStreamReadResult>().get_value().dyn_into() else {
                    break;
                };
                bytes.extend(Uint8Array::to_vec(&chunk));
                self.check_size(bytes.len() as u64)?;
            }
        }
        self.interpret(head, bytes)
    }

    fn fetch_and_wait(&self, url: &str) -> Result<Answer, String> {
        let send = |method: &str, range: Option<String>| {
            let request = XmlHttpRequest::new()?;
            request.open_with_async(method, url, false)?;
            request.set_response_type(XmlHttpRequestResponseType::Arraybuffer);
            request.set_timeout(1000 * WORKER_REQUEST_SECONDS);
            range.iter().try_for_each(|range| request.set_request_header("Range", range))?;
            request.send()?;
            Ok((Head::of_xhr(&request, url)?, Uint8Array::new(&request.response()?)))
        };
        let (head, body) = send("GET", self.range_header()).map_err(|error: JsValue| {
            if js_sys::Reflect::get(&error, &"name".into()).is_ok_and(|name| name == "TimeoutError") {
                format!("the server has not finished its answer in {WORKER_REQUEST_SECONDS} s; try again later")
            } else if self.is_first_range() {
                // Send `HEAD` to find out why the range request failed. A blocking `GET` without a range would download
                // the whole file.
                why_no_range(send("HEAD", None).ok().map(|(head, _)| head))
            } else {
                UNREACHABLE.to_owned()
            }
        })?;
        head.refuse_compressed_range()?;
        self.check_size(body.length().into())?;
        self.interpret(head, body.to_vec())
    }

    /// Returns whether the request asks for the start of the file, which is the first read when a file is opened.
    fn is_first_range(&self) -> bool {
        self.range.as_ref().is_some_and(|range| range.start == 0)
    }

    fn range_header(&self) -> Option<String> {
        self.range.as_ref().map(|range| format!("bytes={}-{}", range.start, range.end - 1))
    }

    fn check_size(&self, bytes: u64) -> Result<(), String> {
        let limit = MAX_WHOLE_BYTES >> 20;
        match self.range {
            _ if bytes <= MAX_WHOLE_BYTES => Ok(()),
            Some(_) => Err(format!(
                "the server ignores range requests, and the file is too large to download whole, at over {limit} MiB; \
                 put it on a server that answers them"
            )),
            None => Err(format!(
                "it is too large for a browser, which reads files of up to {limit} MiB; \
                 {RunBuild}, as an .hqt file of any size opens"
            )),
        }
    }

    fn interpret(&self, head: Head, bytes: Vec<u8>) -> Result<Answer, String> {
        let status = head.status;
        let content_range = head.header("content-range").and_then(|range| range.strip_prefix("bytes "));
        let number = |text: &str| text.parse::<u64>().ok();
        let start = content_range.and_then(|range| number(range.split_once('-')?.0));
        let length = content_range.and_then(|range| number(range.split_once('/')?.1));
        let is_web_page =
            bytes.trim_ascii_start().get(..14).is_some_and(|it| it.eq_ignore_ascii_case(b"<!doctype html"));
        let head = Some(head);
        match status {
            200 | 206 if is_web_page => {
                Err("this URL gave a web page (HTML); it must link to the file itself, and need no login".into())
            }
            200 => Ok(Answer { length: Some(bytes.len() as u64), bytes: bytes.into(), is_whole: true, head }),
            206 if start.is_some_and(|start| Some(start) != self.range.as_ref().map(|range| range.start)) => {
                Err("the server sent another part of the file than was asked for".into())
            }
            206 => Ok(Answer { bytes: bytes.into(), is_whole: false, length, head }),
            // Status 416 means that the range starts beyond the end of the file.
            416 => Ok(Answer { length, ..Answer::default() }),
            404 | 410 => Err(format!("the server has no such file (HTTP {status}); check the address")),
            401 | 403 => Err(format!(
                "the server refuses access (HTTP {status}); check the address, and make the file public or sign its URL"
            )),
            _ => Err(format!("the server answered with HTTP {status}; try again later")),
        }
    }
}

/// Returns the error message for a range request that failed without a reason from the browser, as happens in Chromium
/// if the response is compressed. `whole` is the response to a request for the whole file, or `None` if that failed
/// too.
fn why_no_range(whole: Option<Head>) -> String {
    match whole.filter(|head| head.status == 200).map(|head| head.refuse_compression()) {
        Some(Err(compressed)) => compressed,
        Some(Ok(())) => NO_RANGES.to_owned(),
        None => UNREACHABLE.to_owned(),
    }
}

fn unreadable(_: JsValue) -> String {
    "the browser cannot read it. If it is a folder, choose the files in it. If it has changed, choose it again".into()
}

/// Aborts a fetch when it stalls, or when this value is dropped because nobody awaits the response any more.
struct Abort(AbortController);

impl Abort {
    fn new() -> Result<Self, String> {
        AbortController::new().map(Self).map_err(|_| UNREACHABLE.to_owned())
    }

    /// Sends a request with this `Range` header, and awaits the headers of its response.
    async fn start_fetch(&self, url: &str, range: Option<String>) -> Result<Response, String> {
        let (options, headers) = (RequestInit::new(), Headers::new().map_err(|_| UNREACHABLE)?);
        range.iter().try_for_each(|range| headers.set("Range", range)).map_err(|_| UNREACHABLE)?;
        options.set_headers(&headers);
        options.set_signal(Some(&self.0.signal()));
        // Bypass the HTTP cache, because Chromium's cache lets only one request at a time through to the same URL.
        options.set_cache(RequestCache::NoStore);
        Ok(self.unless_stalled(global_fetch(url, &options), UNREACHABLE).await?.unchecked_into())
    }

    /// Awaits one promise of the fetch, and aborts the fetch if it stalls. `failure` is the message for any other
    /// failure.
    async fn unless_stalled(&self, promise: Promise, failure: &str) -> Result<JsValue, String> {
        let controller = self.0.clone();
        let _timer = Timeout::new(1000 * STALL_SECONDS, move || controller.abort());
        JsFuture::from(promise).await.map_err(|_| match self.0.signal().aborted() {
            true => format!("the server has sent nothing for {STALL_SECONDS} s; try again later"),
            false => failure.to_owned(),
        })
    }
}

impl Drop for Abort {
    fn drop(&mut self) {
        self.0.abort();
    }
}
