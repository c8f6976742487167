// What is on show is kept in the address, so that reloading, going back and bookmarks all work.

export function readAddress() {
  return Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
}

export function addressOf(fields) {
  return `#${new URLSearchParams(Object.entries(fields).filter(([, value]) => value != null))}`;
}

export function goTo(fields) {
  location.hash = addressOf(fields);
}

/** Change the address without a step in the history, and without showing anything else. */
export function amendAddress(fields) {
  history.replaceState(null, "", addressOf({ ...readAddress(), ...fields }));
}
