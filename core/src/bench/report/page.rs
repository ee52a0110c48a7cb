//! The report: one HTML page that needs no other file.

use super::figures;
use super::tables::{self, Cells, SCORE_LEGEND, describe};
use super::verdict::Verdict;
use crate::bench::results::distinct;

const ERROR_LEGEND: &str = "Each flow is compared with the part of its reference that the grid holds. \
    The energy and dissipation errors are relative L2 errors over time. The spectrum error is the rms of \
    log10(E/E_ref), so 0.1 is a factor of 1.26. The pointwise error is the relative distance from the DNS \
    soon after the start. At a wall the errors are relative L2 errors over log y⁺, of the mean velocity and \
    of the Reynolds stresses less their trace, the modelled ones included. The charts show the control and the best rival, and curves.csv holds their points.";

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

/// The rows of the `judged` closures are highlighted.
fn table(rows: &Cells, judged: &[String]) -> String {
    let rows = rows.iter().enumerate().map(|(index, cells)| {
        let tag = if index == 0 { "th" } else { "td" };
        let class = if index > 0 && judged.contains(&cells[0]) { " class=\"own\"" } else { "" };
        let cells = cells.iter().map(|cell| format!("<{tag}>{}</{tag}>", escaped(cell)));
        format!("<tr{class}>{}</tr>\n", cells.collect::<String>())
    });
    format!("<div class=\"table\"><table>\n{}</table></div>\n", rows.collect::<String>())
}

pub fn page(verdict: &Verdict) -> String {
    let (judged, style) = (&verdict.judged, include_str!("page.css"));
    let name = escaped(&judged.join("; "));
    let mut page = format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width\">\n<title>les-bench: {name}</title>\n\
         <style>\n{style}</style>\n<h1>les-bench: {name}</h1>\n"
    );
    if !verdict.regimes.is_empty() {
        for sentence in verdict.sentences() {
            page += &format!("<p class=\"verdict\">{}</p>\n", escaped(&sentence));
        }
        let absent = verdict.absent_regimes().map(|names| {
            format!("no flow of the {names} regime was run, so this is only a part of the bench")
        });
        for warning in verdict.omissions().into_iter().chain(absent) {
            page += &format!("<p class=\"failure\">Warning: {}.</p>\n", escaped(&warning));
        }
        page += &format!(
            "<div class=\"scores\">{}</div>\n<p>{SCORE_LEGEND} These scores are from the flows below: {}.</p>\n{}<p>{ERROR_LEGEND}</p>\n",
            figures::scores(verdict),
            escaped(&distinct(verdict.flows.iter().map(|row| &row.regime)).join(", ")),
            table(&tables::scores(verdict, &verdict.order()), judged)
        );
    }
    for test in distinct(verdict.rows.iter().map(|row| &row.test)) {
        let (title, about) = describe(&test);
        page += &format!("<h2>{}</h2>\n<p>{about}</p>\n", escaped(&title));
        for label in judged {
            let mut rows =
                verdict.rows.iter().filter(|row| row.test == test && row.closure == *label);
            if let Some(row) = rows.find(|row| row.value.is_none() && !row.note.is_empty()) {
                page += &format!(
                    "<p class=\"failure\">{}: {}</p>\n",
                    escaped(label),
                    escaped(&row.note)
                );
            }
        }
        page += &table(&tables::measures(verdict, &test, &verdict.drawn(&test)), judged);
        page += &format!("<div class=\"curves\">{}</div>\n", figures::curves(verdict, &test));
    }
    if !verdict.results.identities.is_empty() {
        let table = table(&tables::identities(verdict), &[]);
        page += &format!("<h2>What was judged</h2>\n<div class=\"wrapped\">{table}</div>\n");
    }
    page + &format!("<p>Made by eddykit {}.</p>\n</html>\n", env!("CARGO_PKG_VERSION"))
}
