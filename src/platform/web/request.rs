//! One read of a URL or a `Blob`, awaited or, in a worker, blocking. A failure is a message that says what to do.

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

/// The most bytes that are taken of a file that comes whole.
const MAX_WHOLE_BYTES: u64 = 256 << 20;
/// A server that sends nothing for this long is given up.
const STALL_SECONDS: u32 = 30;
/// A blocking request can only be limited as a whole.
const WORKER_REQUEST_SECONDS: u32 = 300;

/// A browser does not tell these causes apart.
const UNREACHABLE: &str = "the browser could not fetch it. Either the server is out of reach, or it refuses \
    cross-origin requests (CORS), or the page is on https and the file is not. Check the address, and have the server \
    send the header `Access-Control-Allow-Origin: *`";

#[wasm_bindgen]
extern "C" {
    /// That of a window or of a worker.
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
    /// It is not empty. `None` asks for the whole file.
    pub range: Option<Range<u64>>,
}

#[derive(Clone, Default)]
pub(crate) struct Answer {
    pub bytes: Arc<Vec<u8>>,
    /// Whether the bytes are the whole file, as they are from a server that ignores ranges.
    pub is_whole: bool,
    /// The file's length in bytes. Another site tells it only if it exposes `Content-Range`.
    pub length: Option<u64>,
}

impl Request {
    pub(super) async fn send(&self) -> Result<Answer, String> {
        match &self.resource {
            Resource::Url(url) => self.fetch(url).await,
            Resource::Blob(blob) => self.answer_of(blob, JsFuture::from(self.part_of(blob)?.array_buffer()).await),
        }
    }

    /// Only a worker may do this.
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
        Ok(Answer { bytes, is_whole: self.range.is_none(), length: Some(blob.size() as u64) })
    }

    async fn fetch(&self, url: &str) -> Result<Answer, String> {
        let abort = Abort(AbortController::new().map_err(|_| UNREACHABLE)?);
        let (options, headers) = (RequestInit::new(), Headers::new().map_err(|_| UNREACHABLE)?);
        self.range_header().iter().try_for_each(|range| headers.set("Range", range)).map_err(|_| UNREACHABLE)?;
        options.set_headers(&headers);
        options.set_signal(Some(&abort.0.signal()));
        // Chromium's cache lets only one request at a time through to the same URL.
        options.set_cache(RequestCache::NoStore);
        let response: Response = abort.unless_stalled(global_fetch(url, &options), UNREACHABLE).await?.unchecked_into();
        let header = |name: &str| response.headers().get(name).ok().flatten();
        let mut bytes = Vec::new();
        if let Some(body) = response.body().filter(|_| response.ok()) {
            self.check_size(header("Content-Length").and_then(|length| length.parse().ok()).unwrap_or(0))?;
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
        self.interpret(response.status(), header("Content-Range"), bytes)
    }

    fn fetch_and_wait(&self, url: &str) -> Result<Answer, String> {
        let send = || {
            let request = XmlHttpRequest::new()?;
            request.open_with_async("GET", url, false)?;
            request.set_response_type(XmlHttpRequestResponseType::Arraybuffer);
            request.set_timeout(1000 * WORKER_REQUEST_SECONDS);
            self.range_header().iter().try_for_each(|range| request.set_request_header("Range", range))?;
            request.send()?;
            // Asking for a header by name logs an error if it is not exposed.
            let headers = request.get_all_response_headers()?;
            let content_range = headers.lines().find_map(|line| Some(line.strip_prefix("content-range:")?.to_owned()));
            Ok((request.status()?, content_range, Uint8Array::new(&request.response()?)))
        };
        let (status, content_range, body) = send().map_err(|error: JsValue| {
            match js_sys::Reflect::get(&error, &"name".into()).is_ok_and(|name| name == "TimeoutError") {
                true => {
                    format!("the server has not finished its answer in {WORKER_REQUEST_SECONDS} s; try again later")
                }
                false => UNREACHABLE.to_owned(),
            }
        })?;
        self.check_size(body.length().into())?;
        self.interpret(status, content_range, body.to_vec())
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
                 call `build_hqt`, as an .hqt file of any size opens"
            )),
        }
    }

    fn interpret(&self, status: u16, content_range: Option<String>, bytes: Vec<u8>) -> Result<Answer, String> {
        let content_range = content_range.as_deref().and_then(|range| range.trim().strip_prefix("bytes "));
        let number = |text: &str| text.parse::<u64>().ok();
        let start = content_range.and_then(|range| number(range.split_once('-')?.0));
        let length = content_range.and_then(|range| number(range.split_once('/')?.1));
        let is_web_page =
            bytes.trim_ascii_start().get(..14).is_some_and(|it| it.eq_ignore_ascii_case(b"<!doctype html"));
        match status {
            200 | 206 if is_web_page => {
                Err("this URL gave a web page (HTML); it must link to the file itself, and need no login".into())
            }
            200 => Ok(Answer { length: Some(bytes.len() as u64), bytes: bytes.into(), is_whole: true }),
            206 if start.is_some_and(|start| Some(start) != self.range.as_ref().map(|range| range.start)) => {
                Err("the server sent another part of the file than was asked for".into())
            }
            206 => Ok(Answer { bytes: bytes.into(), is_whole: false, length }),
            // The range starts beyond the end.
            416 => Ok(Answer { length, ..Answer::default() }),
            404 | 410 => Err(format!("the server has no such file (HTTP {status}); check the address")),
            401 | 403 => Err(format!(
                "the server refuses access (HTTP {status}); check the address, and make the file public or sign its URL"
            )),
            _ => Err(format!("the server answered with HTTP {status}; try again later")),
        }
    }
}

fn unreadable(_: JsValue) -> String {
    "the browser cannot read it. If it is a folder, choose the files in it. If it has changed, choose it again".into()
}

/// Ends a fetch that stalls, or whose answer nobody awaits any more.
struct Abort(AbortController);

impl Abort {
    /// Awaits a step of the fetch. `failure` is the message if it fails for another reason.
    async fn unless_stalled(&self, step: Promise, failure: &str) -> Result<JsValue, String> {
        let controller = self.0.clone();
        let _timer = Timeout::new(1000 * STALL_SECONDS, move || controller.abort());
        JsFuture::from(step).await.map_err(|_| match self.0.signal().aborted() {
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
