//! The password, and who has given it.

use std::{
    sync::{MutexGuard, PoisonError},
    thread,
    time::{Duration, Instant},
};

use argon2::{
    Argon2,
    password_hash::{PasswordHasher, PasswordVerifier, phc::PasswordHash},
};
use axum::{
    Json,
    extract::{Request, State},
    http::{HeaderMap, StatusCode, header},
    middleware::Next,
    response::{IntoResponse, Response},
};
use serde::Deserialize;
use tarebus_base::storage::{Failure, Key, Medium, Unreadable};

use super::{
    Site, guard,
    routes::{Body, Problem, Reply, Shared, done},
};
use crate::{Error, ErrorKind, StateDir};

/// Its heading, and then the hash as a PHC string.
const RECORD: Key = Key::Record { number: 129, name: "web-password" };
const HEADING: [&str; 3] = ["tarebus", "web-password", "1"];
const LENGTHS: std::ops::RangeInclusive<usize> = 8..=128;

const MOST_LOGINS: usize = 16;
const IDLE: Duration = Duration::from_secs(30 * 60);
const LONGEST: Duration = Duration::from_secs(12 * 60 * 60);
const FREE_GUESSES: u32 = 3;
const LONGEST_PAUSE: Duration = Duration::from_secs(30);

/// Runs a hash at the lowest priority, so that it cannot delay a thread that has the scale's lock.
/// On Linux, a nice value is one thread's alone.
fn at_lowest_priority<T: Send>(work: impl FnOnce() -> T + Send) -> Reply<T> {
    thread::scope(|scope| {
        let thread = thread::Builder::new().spawn_scoped(scope, || {
            rustix::process::nice(19).ok();
            work()
        });
        thread.map_err(Problem::failed)?.join().map_err(|_| Problem::failed("the hash failed"))
    })
}

fn hash(password: &str) -> Result<String, Error> {
    let what = "cannot set the password";
    if !LENGTHS.contains(&password.chars().count()) {
        let cause = format!("it takes {} to {} characters", LENGTHS.start(), LENGTHS.end());
        return Err(Error::config(what, cause));
    }
    let hash = Argon2::default().hash_password(password.as_bytes());
    hash.map(|hash| hash.to_string())
        .map_err(|cause| Error::new(ErrorKind::Other, what, cause.to_string()))
}

fn store(dir: &StateDir, hash: &str) -> Result<(), Error> {
    let record = format!("{}\n{hash}\n", HEADING.join(" "));
    dir.write_file(RECORD, record.as_bytes(), 0o600)
        .map_err(|cause| Error::io("cannot save the password", cause))
}

fn decode(record: &[u8]) -> Result<String, Failure> {
    let words: Vec<_> = str::from_utf8(record).unwrap_or_default().split_whitespace().collect();
    match words.split_first_chunk() {
        Some((&HEADING, [hash])) if PasswordHash::new(hash).is_ok_and(|it| it.hash.is_some()) => {
            Ok((*hash).into())
        }
        Some((heading, _)) if heading[..2] == HEADING[..2] && *heading != HEADING => {
            Err(Failure::Newer)
        }
        _ => Err(Failure::Damaged),
    }
}

impl StateDir {
    /// Sets the password of the [web page](crate::Runner::web): 8 to 128 characters.
    ///
    /// Fails for another length, or if it cannot be stored.
    pub fn set_web_password(&self, password: &str) -> Result<(), Error> {
        store(self, &hash(password)?)
    }
}

#[derive(Default)]
pub(super) struct Logins {
    hash: Option<String>,
    /// The oldest first.
    open: Vec<Login>,
    /// Wrong passwords since the last right one. All clients share the count, because a client can
    /// easily change its address.
    guesses: u32,
    pause_until: Option<Instant>,
}

struct Login {
    token: String,
    ends_at: Instant,
    used_at: Instant,
}

impl Logins {
    /// A password that cannot be read is an error, because without a password the page may be open.
    pub(super) fn open(dir: Option<&StateDir>) -> Result<Self, Error> {
        let Some(dir) = dir else { return Ok(Self::default()) };
        let hash =
            dir.clone().read(RECORD, &mut [0; 512]).and_then(|it| it.map(decode).transpose());
        let hash = hash.map_err(|cause| dir.explain(Unreadable { key: RECORD, cause }))?;
        Ok(Self { hash, ..Self::default() })
    }

    /// Counts a guess as wrong until it is known to be right, or says how long to wait.
    fn guess(&mut self, now: Instant) -> Result<(), Duration> {
        if let Some(until) = self.pause_until.filter(|&until| now < until) {
            return Err(until - now);
        }
        self.guesses = self.guesses.saturating_add(1);
        let pause = |doublings: u32| Duration::from_secs(1 << doublings.min(8)).min(LONGEST_PAUSE);
        self.pause_until = self.guesses.checked_sub(FREE_GUESSES).map(|over| now + pause(over));
        Ok(())
    }

    fn admit(&mut self, now: Instant, token: String) {
        if self.open.len() == MOST_LOGINS {
            self.open.remove(0);
        }
        self.open.push(Login { token, ends_at: now + LONGEST, used_at: now });
    }

    fn find(&mut self, now: Instant, token: &str) -> Option<&mut Login> {
        self.open.retain(|login| now < login.ends_at.min(login.used_at + IDLE));
        // Compared in constant time, so that the time does not tell how much was right.
        let differences =
            |own: &str| own.bytes().zip(token.bytes()).fold(0, |all, (a, b)| all | (a ^ b));
        self.open.iter_mut().find(|it| it.token.len() == token.len() && differences(&it.token) == 0)
    }
}

impl Site {
    fn logins(&self) -> MutexGuard<'_, Logins> {
        self.logins.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// With the port, since browsers share cookies among the ports of a host.
    fn cookie_name(&self) -> String {
        format!("tarebus-{}=", self.port)
    }

    fn token<'a>(&self, headers: &'a HeaderMap) -> &'a str {
        let lines = headers.get_all(header::COOKIE).iter().filter_map(|line| line.to_str().ok());
        let (mut cookies, name) = (lines.flat_map(|line| line.split(';')), self.cookie_name());
        cookies.find_map(|cookie| cookie.trim().strip_prefix(&name)).unwrap_or_default()
    }

    /// `open` and `logged-in` may change things; `logged-out` and `read-only` may not.
    pub(super) fn access(&self, headers: &HeaderMap) -> &'static str {
        let mut logins = self.logins();
        match (logins.hash.is_some(), logins.find(Instant::now(), self.token(headers))) {
            (true, Some(_)) => "logged-in",
            (true, None) => "logged-out",
            (false, _) if self.is_on_loopback && guard::asks_for_loopback(headers) => "open",
            (false, _) => "read-only",
        }
    }

    async fn verify(&self, password: String) -> Reply<()> {
        let hash = self.logins().hash.clone().ok_or_else(no_password)?;
        self.logins().guess(Instant::now()).map_err(|wait| {
            let why = format!("too many wrong passwords: wait {} s", wait.as_secs() + 1);
            Problem::new(StatusCode::TOO_MANY_REQUESTS, why)
        })?;
        let checked = hash.clone();
        let is_right = self.hashes.run(move || {
            let hash = PasswordHash::new(&checked).map_err(Problem::failed)?;
            at_lowest_priority(|| {
                Argon2::default().verify_password(password.as_bytes(), &hash).is_ok()
            })
        });
        let (is_right, mut logins) = (is_right.await?.value, self.logins());
        if !is_right || logins.hash != Some(hash) {
            return Err(Problem::new(StatusCode::UNAUTHORIZED, "the password is wrong"));
        }
        (logins.guesses, logins.pause_until) = (0, None);
        Ok(())
    }

    fn admit(&self) -> Reply<Response> {
        let mut random = [0; 16];
        getrandom::fill(&mut random).map_err(Problem::failed)?;
        let token = format!("{:032x}", u128::from_le_bytes(random));
        let cookie = format!("{}{token}; Path=/; HttpOnly; SameSite=Strict", self.cookie_name());
        self.logins().admit(Instant::now(), token);
        Ok(([(header::SET_COOKIE, cookie)], done()).into_response())
    }
}

fn no_password() -> Problem {
    let why =
        "nothing can be changed over the network until a password is set on the machine itself";
    Problem::new(StatusCode::FORBIDDEN, why)
}

pub(super) async fn require(State(site): Shared, request: Request, next: Next) -> Reply<Response> {
    match site.access(request.headers()) {
        "open" | "logged-in" => {}
        "logged-out" => return Err(Problem::new(StatusCode::UNAUTHORIZED, "log in first")),
        _ => return Err(no_password()),
    }
    if let Some(login) = site.logins().find(Instant::now(), site.token(request.headers())) {
        login.used_at = Instant::now();
    }
    Ok(next.run(request).await)
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Credentials {
    #[serde(default)]
    password: String,
    #[serde(default)]
    new: String,
}

pub(super) async fn login(State(site): Shared, Body(given): Body<Credentials>) -> Reply<Response> {
    site.verify(given.password).await?;
    site.admit()
}

pub(super) async fn logout(
    State(site): Shared,
    headers: HeaderMap,
) -> Reply<Json<serde_json::Value>> {
    let token = site.token(&headers);
    site.logins().open.retain(|login| login.token != token);
    done()
}

/// Ends every other login.
pub(super) async fn change_password(
    State(site): Shared,
    Body(given): Body<Credentials>,
) -> Reply<Response> {
    if site.logins().hash.is_some() {
        site.verify(given.password).await?;
    }
    let shared = site.clone();
    // Done as one job, so that the file and the page agree even if the browser hangs up.
    let change = move || {
        let hash = at_lowest_priority(|| hash(&given.new))?.map_err(Problem::invalid)?;
        shared.state_dir.iter().try_for_each(|dir| store(dir, &hash)).map_err(Problem::failed)?;
        *shared.logins() = Logins { hash: Some(hash), ..Logins::default() };
        Ok(())
    };
    site.hashes.run(change).await?;
    site.admit()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn guessing_slows_to_one_in_thirty_seconds() {
        let (mut logins, start) = (Logins::default(), Instant::now());
        let tries = (0..130).flat_map(|second| [second; 3]);
        let taken: Vec<_> =
            tries.filter(|&at| logins.guess(start + Duration::from_secs(at)).is_ok()).collect();
        assert_eq!(taken, [0, 0, 0, 1, 3, 7, 15, 31, 61, 91, 121]);
    }

    #[test]
    fn a_login_ends_when_idle_when_old_or_when_sixteen_others_have_come() {
        let start = Instant::now();
        let admitted = || {
            let mut logins = Logins::default();
            logins.admit(start, "secret".into());
            logins
        };
        assert!(
            ["", "secre", "secreT"].iter().all(|wrong| admitted().find(start, wrong).is_none())
        );
        assert!(admitted().find(start + IDLE, "secret").is_none());

        let (mut logins, times) = (admitted(), (0..).map(|n| start + IDLE / 2 * n));
        let uses = times.map_while(|now| logins.find(now, "secret").map(|it| it.used_at = now));
        assert_eq!(uses.count(), 48);

        let mut logins = admitted();
        (0..MOST_LOGINS).for_each(|n| logins.admit(start, n.to_string()));
        assert!(logins.find(start, "secret").is_none() && logins.find(start, "0").is_some());
    }

    #[test]
    fn a_record_that_is_damaged_or_newer_is_not_taken_for_no_password() {
        let hash = "$argon2id$v=19$m=19456,t=2,p=1$c2FsdHNhbHRzYWx0$AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA";
        let decoded = |text: String| decode(text.as_bytes());
        assert_eq!(decoded(format!("tarebus web-password 1\n{hash}\n")), Ok(hash.into()));
        assert_eq!(decoded(format!("tarebus web-password 2\n{hash}\n")), Err(Failure::Newer));
        assert_eq!(decoded("tarebus web-password 1\n$argon2id$v=19".into()), Err(Failure::Damaged));
        assert_eq!(decoded(String::new()), Err(Failure::Damaged));
    }
}
