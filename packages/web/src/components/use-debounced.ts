import { useEffect, useState } from 'react';

const TYPING_PAUSE_MS = 120;

/** Returns the value once it has stopped changing for `ms`. */
export function useDebounced<T>(value: T, ms = TYPING_PAUSE_MS): T {
  const [debounced, setDebounced] = useState(value);
  useEffect(() => {
    const timer = setTimeout(() => setDebounced(value), ms);
    return () => clearTimeout(timer);
  }, [value, ms]);
  return debounced;
}
