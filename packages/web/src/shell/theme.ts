import { useSyncExternalStore } from 'react';
import { StoredValue } from '../data/stored-value.ts';

/** Empty while the page follows the system's theme. */
const chosenTheme = new StoredValue('tocsin.theme');
const systemIsDark = matchMedia('(prefers-color-scheme: dark)');

const systemTheme = (): string => (systemIsDark.matches ? 'dark' : 'light');
const currentTheme = (): string => chosenTheme.get() || systemTheme();

function subscribe(listener: () => void): () => void {
  const unsubscribe = chosenTheme.subscribe(listener);
  systemIsDark.addEventListener('change', listener);
  return () => {
    unsubscribe();
    systemIsDark.removeEventListener('change', listener);
  };
}

function applyTheme(): void {
  document.documentElement.style.colorScheme = currentTheme();
}

subscribe(applyTheme);
applyTheme();

export const useTheme = (): string => useSyncExternalStore(subscribe, currentTheme);

/** Switching to the system's theme goes back to following the system. */
export function switchTheme(): void {
  const next = currentTheme() === 'dark' ? 'light' : 'dark';
  chosenTheme.set(next === systemTheme() ? '' : next);
}
