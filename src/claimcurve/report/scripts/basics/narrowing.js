// Where a server stands behind the page, a click on a bar, a legend or a cell narrows the view to it.
// A filter is a column with some `values`, as the filter bar has it.

export const IS_LIVE = Boolean(document.body.dataset.live);
export const only = (column, value) => ({ column, values: [value] });
export const narrowTo = (filters) => dispatchEvent(new CustomEvent("narrow", { detail: filters }));

// What a series stands for, if that is rows of the data. A total or a pool of modes is none.
export function filtersOf({ filters, mode }) {
  const isOne = mode && !["(all)", "(other)", "(rare)"].includes(mode);
  return IS_LIVE ? (filters ?? (isOne ? [only("failure_mode", mode)] : null)) : null;
}
