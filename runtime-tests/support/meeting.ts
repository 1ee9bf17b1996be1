/** A function that waits until it has been called `count` times, and from then on does not wait. */
export function meeting(count: number) {
  let open;
  const opened = new Promise((resolve) => (open = resolve));
  return () => {
    if (--count === 0) open();
    return opened;
  };
}
