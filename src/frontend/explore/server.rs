//! The explorer as a page, served on the loopback address to whoever has its token.

use std::cell::{Cell, RefCell};
use std::convert::Infallible;
use std::net::Ipv4Addr;
use std::rc::Rc;
use std::time::Duration;

use http_body_util::{BodyExt, Full, Limited};
use hyper::body::{Bytes, Incoming};
use hyper::header::{self, HeaderValue};
use hyper::server::conn::http1;
use hyper::{Request, Response, StatusCode};
use hyper_util::rt::{TokioIo, TokioTimer};
use serde_json::{Value, json};

use super::explorer::{CHOICES, Command, Explorer, View};
use crate::frontend::terminal::{interrupt, streams};
use crate::linalg::Vector;
use crate::options;
use crate::report::figure::Format;
use crate::report::{Block, html};
use crate::support::error::{Error, Result, fail};
use crate::support::number;

/// Of a request's head, and of its body.
const MOST_BYTES: usize = 16 * 1024;
const MOST_CONNECTIONS: usize = 64;
/// Between looks at Ctrl-C.
const TICK: Duration = Duration::from_millis(100);
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";
const WIDE: Format = Format { size: [780, 560], has_title: true };
const NARROW: Format = Format { size: [440, 720], has_title: true };

struct Site {
    explorer: RefCell<Explorer>,
    host: String,
    token: String,
    is_left: Cell<bool>,
}

type Answer = (StatusCode, &'static str, Bytes);

fn failed(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("cannot serve the page: {cause}"))
}

/// Serves until Ctrl-C, or until the page says that it is done.
pub fn serve(explorer: Explorer, opens_browser: bool) -> Result<Explorer> {
    let runtime =
        tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(failed)?;
    tokio::task::LocalSet::new().block_on(&runtime, async {
        let listener =
            tokio::net::TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await.map_err(failed)?;
        let mut secret = [0; 16];
        getrandom::fill(&mut secret).map_err(failed)?;
        let (host, token) = (
            listener.local_addr().map_err(failed)?.to_string(),
            format!("{:032x}", u128::from_le_bytes(secret)),
        );
        let address = format!("http://{host}/{token}/");
        streams::write(
            format!("{address}\nThe explorer is at that address. Ctrl-C ends it.\n").as_bytes(),
        );
        if opens_browser && let Err(cause) = open::that_detached(&address) {
            streams::complain("warning", &format!("cannot open a browser: {cause}"));
        }
        let site = Rc::new(Site { explorer: explorer.into(), host, token, is_left: false.into() });
        while !site.is_left.get() && !interrupt::raised() {
            let Ok(Ok((stream, _))) = tokio::time::timeout(TICK, listener.accept()).await else {
                continue;
            };
            if Rc::strong_count(&site) > MOST_CONNECTIONS {
                continue;
            }
            _ = stream.set_nodelay(true);
            let site = site.clone();
            tokio::task::spawn_local(async move {
                let service = hyper::service::service_fn(|request| site.respond(request));
                http1::Builder::new()
                    .timer(TokioTimer::new())
                    .max_buf_size(MOST_BYTES)
                    .serve_connection(TokioIo::new(stream), service)
                    .await
            });
        }
        interrupt::clear();
        Ok(site.explorer.borrow().clone())
    })
}

impl Site {
    async fn respond(
        &self,
        request: Request<Incoming>,
    ) -> std::result::Result<Response<Full<Bytes>>, Infallible> {
        let refusal = |status: StatusCode| (status, "text/plain", Bytes::from(status.to_string()));
        let (head, body) = request.into_parts();
        let is_ours = head.headers.get(header::HOST).is_some_and(|host| *host == *self.host);
        let (status, kind, content) =
            match head.uri.path().strip_prefix(&format!("/{}/", self.token)).filter(|_| is_ours) {
                None => refusal(StatusCode::FORBIDDEN),
                Some("command") if head.method == hyper::Method::POST => {
                    match Limited::new(body, MOST_BYTES).collect().await {
                        Ok(body) => self.obey(&body.to_bytes()),
                        Err(_) => refusal(StatusCode::PAYLOAD_TOO_LARGE),
                    }
                }
                Some(name) => self
                    .file(name)
                    .unwrap_or_else(|error| Some(complaint(&error)))
                    .unwrap_or(refusal(StatusCode::NOT_FOUND)),
            };
        let mut response = Response::new(Full::new(content));
        *response.status_mut() = status;
        let headers = [
            (header::CONTENT_TYPE, kind),
            (header::CONTENT_SECURITY_POLICY, POLICY),
            (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
            (header::REFERRER_POLICY, "no-referrer"),
            (header::CACHE_CONTROL, "no-store"),
        ];
        response
            .headers_mut()
            .extend(headers.map(|(name, value)| (name, HeaderValue::from_static(value))));
        Ok(response)
    }

    fn file(&self, name: &str) -> Result<Option<Answer>> {
        let explorer = self.explorer.borrow();
        let figure = || super::explorer::in_time(|| explorer.view()).map(|view| view.figure);
        let (kind, content): (_, Bytes) = match name {
            "" => ("text/html; charset=utf-8", include_str!("page/index.html").into()),
            "page.js" => ("text/javascript; charset=utf-8", include_str!("page/page.js").into()),
            "page.css" => {
                ("text/css", [html::STYLE, include_str!("page/page.css")].concat().into())
            }
            "figure.svg" => ("image/svg+xml", figure()?.to_svg()?.into()),
            "figure.png" => ("image/png", figure()?.to_png(Format::PLAIN)?.into()),
            "figure.pdf" => ("application/pdf", figure()?.to_pdf(Format::PLAIN)?.into()),
            "run.rhai" => ("text/plain; charset=utf-8", explorer.script()?.into()),
            _ => return Ok(None),
        };
        Ok(Some((StatusCode::OK, kind, content)))
    }

    fn obey(&self, body: &[u8]) -> Answer {
        let state = || {
            let asked: Value = serde_json::from_slice(body)
                .map_err(|cause| Error::new(format!("this is no command: {cause}")))?;
            let (explorer, format) = (
                &mut *self.explorer.borrow_mut(),
                if asked["narrow"] == true { NARROW } else { WIDE },
            );
            self.is_left.set(asked["name"] == "leave");
            let view = match command(&asked, explorer, format)? {
                Some(command) => explorer.obey(command)?,
                None => super::explorer::in_time(|| explorer.view())?,
            };
            described(explorer, view, format)
        };
        state().map_or_else(
            |error| complaint(&error),
            |state| (StatusCode::OK, "application/json", state.to_string().into()),
        )
    }
}

fn complaint(error: &Error) -> Answer {
    (StatusCode::BAD_REQUEST, "text/plain; charset=utf-8", error.to_string().into())
}

/// None if nothing is to change. Only these keys reach the options, and no text is read as a file's name.
fn command(asked: &Value, explorer: &Explorer, format: Format) -> Result<Option<Command>> {
    let text = |place: usize| {
        asked["values"][place]
            .as_str()
            .map(String::from)
            .ok_or_else(|| Error::new("the command lacks a text"))
    };
    let real = |place: usize| {
        asked["values"][place].as_f64().ok_or_else(|| Error::new("the command lacks a number"))
    };
    Ok(Some(match asked["name"].as_str().unwrap_or_default() {
        "look" | "leave" => return Ok(None),
        "forward" => Command::Forward,
        "back" => Command::Back,
        "first" => Command::First,
        "slide" => Command::Slide(real(0)?.clamp(0.0, 1.0)),
        "drag" => Command::Drag(
            explorer.place_in_plot(format, [real(0)?, real(1)?]).map(|at| at.clamp(0.0, 1.0)),
        ),
        "nudge" => Command::Nudge([real(0)?, real(1)?]),
        "start" => Command::Start(Vector::from_vec(number::parse_list(&text(0)?)?)),
        "pose" => Command::Pose(text(0)?, text(1)?),
        "rival" => Command::Rival(Some(text(0)?).filter(|name| !name.is_empty())),
        "toggle" => Command::Toggle(text(0)?),
        "zoom-in" => Command::Zoom(0.5),
        "zoom-out" => Command::Zoom(2.0),
        "whole" => Command::Frame { is_whole: true },
        "follow" => Command::Frame { is_whole: false },
        name => {
            match ["strategy", "rule", "hessian", "radius"].into_iter().find(|key| *key == name) {
                Some(key) => Command::Set(key, text(0)?),
                None => fail!("there is no such command"),
            }
        }
    }))
}

fn described(explorer: &Explorer, view: View, format: Format) -> Result<Value> {
    let choice = |(key, now): (&str, String)| {
        let all = options::choices(if key == "rival" { "strategy" } else { key });
        json!({"key": key, "now": now, "all": Vec::from_iter(all.into_iter().map(|own| own.0))})
    };
    Ok(json!({
 "figure": view.figure.to_svg_in(format)?, "headline": view.headline, "isOver": view.trial.is_none(),
 "story": html::blocks(&view.story, explorer.digits)?, "table": html::blocks(&[Block::Table(view.table)], explorer.digits.min(4))?,
 "formula": explorer.recipe.formula, "constraints": explorer.recipe.constraints,
 "start": Vec::from_iter(explorer.start().iter().map(|x| number::rounded(*x, explorer.digits))).join(", "),
 "radius": view.radius.map(|own| number::rounded(own[0], 3)), "slider": view.radius.map(|own| own[1]),
 "choices": Vec::from_iter(CHOICES.into_iter().zip(view.choices).map(choice)), "layers": view.layers }))
}
