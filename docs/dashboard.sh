#!/bin/sh
# Redraws docs/dashboard.svg: runs the dashboard on fixtures/shop in a pseudo-terminal, breaks a function, and
# saves the screen. Arguments go to cargo, such as --release.
cd "$(dirname "$0")/.." && exec cargo test "$@" --test e2e -- --ignored --exact picture::draw_the_dashboard
