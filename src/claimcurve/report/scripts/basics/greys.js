// Hues belong to the modes. Everything else is drawn in these greys.
export const INK = "#1f2933";
export const SLATE = "#6b7785";
export const STONE = "#8e99a6";
export const MIST = "#b8c0ca";
export const CLOUD = "#d2d7de";
export const ALERT = "#b3261e";

// From Tol's muted scheme, so that no system or other group is taken for the mode of its colour.
export const GROUP_COLOURS = ["#332288", "#44aa99", "#999933", "#aa4499", "#cc6677", "#117733", "#ddcc77"];
