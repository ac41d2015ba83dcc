//! The explorer on a terminal's whole screen.

use std::io::{self, stdout};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use ansi_to_tui::IntoText;
use ratatui::crossterm::event::{
    self, Event, KeyCode, KeyEvent, KeyModifiers, MouseButton, MouseEvent, MouseEventKind,
};
use ratatui::crossterm::execute;
use ratatui::layout::{Constraint, Layout, Position, Rect};
use ratatui::{DefaultTerminal, Frame};

use super::explorer::{CHOICES, Command, Explorer, View};
use crate::frontend::terminal::{interrupt, streams};
use crate::options;
use crate::report::figure::{Pane, layer_name};
use crate::report::{Block, Ink, Screen, Table, wrap};
use crate::support::error::{Error, Result};
use crate::support::number::rounded;
use crate::support::printable::on_one_line;

const KEYS: [&str; 2] = [
    "← → step  space play  0 first  + − radius  drag or ijkl start  z Z zoom  f frame",
    "s strategy  r rule  h Hessian  o overlay (capitals go back)  1-9 layers  q leave",
];
/// The time of a trial in play, and between looks at the signals.
const TICK: Duration = Duration::from_millis(400);
/// The factor of a key on the radius or the view.
const NOTCH: f64 = 1.25;
const SIDE_WIDTH: u16 = 35;

/// Whether a signal to end may take its usual effect, and whether one has come while it could not.
static SIGNALS: LazyLock<[Arc<AtomicBool>; 2]> = LazyLock::new(|| {
    let [is_free, has_come] = [true, false].map(|value| Arc::new(AtomicBool::new(value)));
    #[cfg(unix)]
    for signal in [signal_hook::consts::SIGTERM, signal_hook::consts::SIGQUIT] {
        _ = signal_hook::flag::register_conditional_default(signal, is_free.clone());
        _ = signal_hook::flag::register(signal, has_come.clone());
    }
    [is_free, has_come]
});

/// The terminal, which is given back however the explorer ends.
struct Taken(DefaultTerminal);

impl Drop for Taken {
    fn drop(&mut self) {
        _ = execute!(stdout(), event::DisableMouseCapture);
        _ = self.0.show_cursor();
        _ = ratatui::try_restore();
        SIGNALS[0].store(true, Relaxed);
        if SIGNALS[1].load(Relaxed) {
            _ = signal_hook::low_level::emulate_default_handler(signal_hook::consts::SIGTERM);
        }
    }
}

struct Display {
    explorer: Explorer,
    view: View,
    is_playing: bool,
    complaint: Option<String>,
    /// Where the plot and the list of layers were last drawn.
    plot: Rect,
    legend: Rect,
    /// The layers in that list.
    names: Vec<String>,
}

pub fn show(explorer: Explorer) -> Result<Explorer> {
    let mut display = Display {
        view: explorer.view()?,
        explorer,
        is_playing: false,
        complaint: None,
        plot: Rect::ZERO,
        legend: Rect::ZERO,
        names: Vec::new(),
    };
    display.run().map_err(|cause| Error::new(format!("the terminal failed: {cause}")))?;
    Ok(display.explorer)
}

impl Display {
    fn run(&mut self) -> io::Result<()> {
        SIGNALS[0].store(false, Relaxed);
        let mut terminal =
            Taken(ratatui::try_init().inspect_err(|_| SIGNALS[0].store(true, Relaxed))?);
        execute!(stdout(), event::EnableMouseCapture)?;
        while !SIGNALS[1].load(Relaxed) && !interrupt::raised() {
            // Events that wait come first, so that a drag does not fall behind.
            if !event::poll(Duration::ZERO)? {
                terminal.0.draw(|frame| self.draw(frame))?;
            }
            match event::poll(TICK)?.then(event::read).transpose()? {
                Some(Event::Key(key)) if key.is_release() => {}
                Some(Event::Key(
                    KeyEvent { code: KeyCode::Char('q') | KeyCode::Esc, .. }
                    | KeyEvent {
                        code: KeyCode::Char('c' | 'd'),
                        modifiers: KeyModifiers::CONTROL,
                        ..
                    },
                )) => break,
                Some(Event::Key(key)) => self.press(key.code),
                Some(Event::Mouse(mouse)) => self.point(mouse),
                None if self.is_playing => {
                    self.is_playing = self.obey(Command::Forward) && self.view.trial.is_some()
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn obey(&mut self, command: Command) -> bool {
        self.complaint = self
            .explorer
            .obey(command)
            .map(|view| self.view = view)
            .err()
            .map(|error| error.message().into());
        self.complaint.is_none()
    }

    fn press(&mut self, key: KeyCode) {
        self.is_playing = key == KeyCode::Char(' ') && !self.is_playing;
        let radius = |factor: f64| {
            Command::Set("radius", rounded(self.view.radius.map_or(1.0, |own| own[0]) * factor, 3))
        };
        let command = match key {
            KeyCode::Right => Command::Forward,
            KeyCode::Left => Command::Back,
            KeyCode::Home | KeyCode::Char('0') => Command::First,
            KeyCode::Char('+' | '=') | KeyCode::Up => radius(NOTCH),
            KeyCode::Char('-' | '−') | KeyCode::Down => radius(1.0 / NOTCH),
            KeyCode::Char('z') => Command::Zoom(0.5),
            KeyCode::Char('Z') => Command::Zoom(2.0),
            KeyCode::Char('f') => Command::Frame { is_whole: !self.explorer.is_whole },
            KeyCode::Char(way @ 'i'..='l') => Command::Nudge(match way {
                'i' => [0.0, 0.03],
                'j' => [-0.03, 0.0],
                'k' => [0.0, -0.03],
                _ => [0.03, 0.0],
            }),
            KeyCode::Char(digit @ '1'..='9') => return self.toggle(digit as usize - '1' as usize),
            KeyCode::Char(letter) if let Some(place) = "srho".find(letter.to_ascii_lowercase()) => {
                return self.cycle(place, letter.is_uppercase());
            }
            _ => return,
        };
        self.obey(command);
    }

    /// Takes the next choice that suits the problem.
    fn cycle(&mut self, place: usize, goes_back: bool) {
        let (key, is_rival) = (CHOICES[place], CHOICES[place] == "rival");
        let mut names = Vec::from_iter(is_rival.then_some("").into_iter().chain(
            options::choices(if is_rival { "strategy" } else { key }).into_iter().map(|own| own.0),
        ));
        if goes_back {
            names.reverse();
        }
        let next = names
            .iter()
            .position(|name| *name == self.view.choices[place])
            .map_or(0, |now| now + 1);
        names.rotate_left(next);
        names.into_iter().any(|name| {
            self.obey(match is_rival {
                true => Command::Rival((!name.is_empty()).then(|| name.into())),
                false => Command::Set(key, name.into()),
            })
        });
    }

    /// The layers that a terminal draws or could, each with its key.
    fn listed(&self, pane: &Pane) -> Vec<(String, String)> {
        let entry = |(name, is_shown): &(String, bool)| match pane
            .legend
            .iter()
            .find(|(_, label)| layer_name(label) == name)
        {
            Some(own) => Some(own.clone()),
            None => (!is_shown).then(|| ("off".into(), name.clone())),
        };
        self.view.layers.iter().filter_map(entry).collect()
    }

    fn toggle(&mut self, place: usize) {
        if let Some(name) = self.names.get(place).cloned() {
            self.obey(Command::Toggle(name));
        }
    }

    fn point(&mut self, mouse: MouseEvent) {
        let (at, plot) = (Position::new(mouse.column, mouse.row), self.plot);
        match mouse.kind {
            MouseEventKind::Down(MouseButton::Left) if self.legend.contains(at) => {
                self.toggle((at.y - self.legend.y).into())
            }
            MouseEventKind::Down(MouseButton::Left) | MouseEventKind::Drag(MouseButton::Left)
                if plot.contains(at) =>
            {
                self.obey(Command::Drag([
                    (f64::from(at.x - plot.x) + 0.5) / f64::from(plot.width),
                    1.0 - (f64::from(at.y - plot.y) + 0.5) / f64::from(plot.height),
                ]));
            }
            MouseEventKind::ScrollUp => self.press(KeyCode::Up),
            MouseEventKind::ScrollDown => self.press(KeyCode::Down),
            _ => {}
        }
    }

    fn draw(&mut self, frame: &mut Frame) {
        let [top, middle, bottom] =
            Layout::vertical([Constraint::Length(1), Constraint::Fill(1), Constraint::Length(2)])
                .areas(frame.area());
        let colours = streams::screen(4);
        let screen = |area: Rect| Screen {
            width: usize::from(area.width).max(20),
            height: area.height.into(),
            ..colours
        };
        let room = Rect {
            width: middle.width.saturating_sub(SIDE_WIDTH.max(middle.width / 3) + 1),
            ..middle
        };
        let pane = self.view.figure.to_pane(&screen(room));
        let [columns, rows] = pane.size.map(|count| count as u16);
        self.plot = Rect::new(room.x + pane.left as u16, room.y, columns, rows);
        let [picture, side] =
            Layout::horizontal([Constraint::Length(self.plot.right()), Constraint::Fill(1)])
                .spacing(1)
                .areas(middle);
        let side_screen = screen(side);

        let listed = self.listed(&pane);
        let entry = |(place, (key, label)): (usize, &(String, String))| {
            format!(
                "{} {key} {}",
                if place < 9 { (place + 1).to_string() } else { " ".into() },
                on_one_line(label)
            )
        };
        let legend = Vec::from_iter(listed.iter().enumerate().map(entry));
        self.names = listed.iter().map(|(_, label)| layer_name(label).into()).collect();
        let sentence = |block: &Block| match block {
            Block::Text(text) | Block::Warning(text) => wrap(text, side_screen.width),
            _ => Vec::new(),
        };
        let story: Vec<String> = match &self.complaint {
            Some(text) => wrap(text, side_screen.width)
                .iter()
                .map(|line| colours.paint(Ink::Orange, line))
                .collect(),
            None => self.view.story.iter().flat_map(sentence).collect(),
        };
        let story_rows = (story.len() as u16).min(side.height / 2);
        let legend_rows = (legend.len() as u16).min(side.height.saturating_sub(story_rows + 4));
        let [words, trials, layers] = Layout::vertical([
            Constraint::Length(story_rows),
            Constraint::Fill(1),
            Constraint::Length(legend_rows),
        ])
        .areas(side);
        self.legend = layers;
        let all = &self.view.table;
        let latest = Table::new(
            &all.columns,
            all.rows[all.rows.len().saturating_sub(usize::from(trials.height.saturating_sub(2)))..]
                .to_vec(),
        );
        let table = Screen { digits: 3, ..side_screen }.table(&latest.with_optional(&[
            "x",
            "‖s‖",
            "‖g‖",
            "‖∇L‖",
            "step",
            "violation",
            "Δ",
        ]));

        let [strategy, rule, hessian, _] = &self.view.choices;
        let choices = format!(
            "{strategy}, rule {rule}{}{hessian}",
            if hessian.is_empty() { "" } else { ", " }
        );
        let title = format!(
            "{}  {choices}  {}",
            colours.paint(Ink::Strong, &self.view.headline),
            colours.paint(Ink::Faint, &on_one_line(&self.explorer.recipe.formula))
        );
        let keys = KEYS.map(|line| colours.paint(Ink::Cyan, line)).join("\n");
        for (text, area) in [
            (title, top),
            (pane.lines.join("\n"), picture),
            (story.join("\n"), words),
            (table, trials),
            (legend.join("\n"), layers),
            (keys, bottom),
        ] {
            frame.render_widget(text.into_text().unwrap_or_default(), area);
        }
    }
}
