import { remembered, Signal } from '../data/signal.ts';

const chosen = remembered('tocsin.theme');
const system = matchMedia('(prefers-color-scheme: dark)');

export const shownTheme = new Signal('');

function apply(): void {
  const theme = chosen.get() || (system.matches ? 'dark' : 'light');
  document.documentElement.style.colorScheme = theme;
  shownTheme.set(theme);
}

chosen.subscribe(apply);
system.addEventListener('change', apply);
apply();

/** Choosing what the system has goes back to following it. */
export function switchTheme(): void {
  const next = shownTheme.get() === 'dark' ? 'light' : 'dark';
  chosen.set(system.matches === (next === 'dark') ? '' : next);
}
