//! Widgets and number formats that the panels share.

use std::ops::RangeInclusive;

use egui::{Align2, Area, Context, Frame, Id, Response, Slider, SliderClamping, Ui, Vec2, emath::Numeric};

use crate::viewer::commands::Command;
use crate::viewer::state::ViewerState;

/// The width of the labels in front of sliders, in points.
const LABEL_WIDTH: f32 = 110.0;

pub fn card_frame(style: &egui::Style) -> Frame {
    Frame::new().fill(style.visuals.window_fill).stroke(style.visuals.window_stroke).corner_radius(7).inner_margin(9)
}

/// Returns an area over the picture, `inset` points from a corner or a side of the window.
pub fn area(name: &str, anchor: Align2, inset: Vec2) -> Area {
    Area::new(Id::unique(name)).anchor(anchor, -anchor.to_sign() * inset).fade_in(false)
}

/// Shows a framed box over the picture, with the contents that `fill` adds.
pub fn card(context: &Context, name: &str, anchor: Align2, inset: Vec2, fill: impl FnOnce(&mut Ui)) {
    area(name, anchor, inset).show(context, |ui| card_frame(ui.style()).show(ui, fill));
}

/// Shows a row that starts with `head`, a label or a check box. The head is padded to `LABEL_WIDTH`, so that the
/// widgets that `rest` adds line up from row to row.
pub fn row<T>(ui: &mut Ui, head: impl egui::Widget, rest: impl FnOnce(&mut Ui) -> T) -> (Response, T) {
    let line = ui.horizontal(|ui| {
        let head = ui.add(head);
        ui.add_space((LABEL_WIDTH - head.rect.width()).max(0.0));
        (head, rest(ui))
    });
    line.inner
}

pub fn labeled<T>(ui: &mut Ui, name: &str, rest: impl FnOnce(&mut Ui) -> T) -> T {
    row(ui, egui::Label::new(name), rest).1
}

/// Returns a slider that clamps its value only when the user edits it, so that a value from the command line may lie
/// outside the range.
pub fn slider<T: Numeric>(value: &mut T, range: RangeInclusive<T>) -> Slider<'_> {
    let number = |text: &str| text.replace([',', ' '], "").parse().ok().filter(|number: &f64| number.is_finite());
    Slider::new(value, range)
        .clamping(SliderClamping::Edits)
        .update_while_editing(false)
        .custom_formatter(|value, _| if T::INTEGRAL { grouped(value as u64) } else { rounded(value) })
        .custom_parser(move |text| if T::INTEGRAL { number(text) } else { number(&text.replace(',', ".")) })
}

/// Shows a check box that switches an optional value on or off, and a widget that edits the value. The value starts at
/// `initial`.
pub fn optional<T: Copy>(
    ui: &mut Ui,
    name: &str,
    value: &mut Option<T>,
    initial: T,
    edit: impl FnOnce(&mut Ui, &mut T),
) {
    let (was_on, mut is_on, mut number) = (value.is_some(), value.is_some(), value.unwrap_or(initial));
    row(ui, egui::Checkbox::new(&mut is_on, name), |ui| ui.add_enabled_ui(was_on, |ui| edit(ui, &mut number)));
    *value = is_on.then_some(number);
}

/// Shows a button that runs a command, highlighted if `is_on`. Its tooltip names the command's key, and is left out on
/// a touch screen, which has no keys.
pub fn toggle(ui: &mut Ui, state: &mut ViewerState, text: &str, is_on: bool, command: Command) {
    let (button, hint) = (ui.add(egui::Button::new(text).selected(is_on)), command.hint());
    if (if hint.is_empty() || state.panels.uses_touch { button } else { button.on_hover_text(hint) }).clicked() {
        state.run(command);
    }
}

pub fn button(ui: &mut Ui, state: &mut ViewerState, text: &str, command: Command) {
    toggle(ui, state, text, false, command);
}

/// Formats an integer with commas between groups of digits, such as `1,234,567`.
pub fn grouped(number: u64) -> String {
    if number < 1000 { number.to_string() } else { format!("{},{:03}", grouped(number / 1000), number % 1000) }
}

/// Formats a number with three significant digits, or as an integer if it has more digits before the point.
pub fn rounded(number: f64) -> String {
    let decimals = (2.0 - number.abs().log10().floor()).clamp(0.0, 9.0) as usize;
    let text = format!("{number:.decimals$}");
    if decimals > 0 { text.trim_end_matches('0').trim_end_matches('.').into() } else { text }
}

/// Formats a length in metres, or from 10 km upwards in kilometres.
pub fn length(meters: f64) -> String {
    if meters.abs() < 10_000.0 { format!("{} m", rounded(meters)) } else { format!("{} km", rounded(meters / 1e3)) }
}

/// Formats a longitude and a latitude as maps do, with a precision of about a metre.
pub fn degrees([east, north]: [f64; 2]) -> String {
    let side = |angle: f64, letters: [char; 2]| format!("{:.5}° {}", angle.abs(), letters[usize::from(angle < 0.0)]);
    format!("{}, {}", side(north, ['N', 'S']), side(east, ['E', 'W']))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_short_and_keep_their_size() {
        assert_eq!([0, 999, 1000, 12_034_005].map(grouped), ["0", "999", "1,000", "12,034,005"]);
        assert_eq!([0.0, 0.012345, -2.5, 100.0, 4321.6].map(rounded), ["0", "0.0123", "-2.5", "100", "4322"]);
        assert_eq!([950.0, 32_140.0].map(length), ["950 m", "32.1 km"]);
        assert_eq!(degrees([-112.1401234, 36.0]), "36.00000° N, 112.14012° W");
    }
}
