/** The item at this rank, such as 0.5 for the median. */
export const ranked = (items, rank, valueOf = (item) => item) =>
  items.toSorted((one, other) => valueOf(one) - valueOf(other))[Math.ceil(items.length * rank) - 1];
