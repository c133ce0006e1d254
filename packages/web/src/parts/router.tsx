import type { AnchorHTMLAttributes, MouseEvent, ReactNode } from 'react';
import type { Texts } from '../data/shapes.ts';
import { Signal, useSignal } from '../data/signal.ts';

const here = (): string => location.pathname + location.search;
const address = new Signal(here());
addEventListener('popstate', () => address.set(here()));

export function navigate(to: string, way: 'push' | 'replace' = 'push'): void {
  const { pathname } = location;
  history[`${way}State`](null, '', to);
  address.set(here());
  if (pathname !== location.pathname) scrollTo(0, 0);
}

export function useAddress(): URL {
  return new URL(useSignal(address), location.origin);
}

export function withParams(path: string, params: Readonly<Record<string, string | number | undefined>>): string {
  const url = new URL(path, location.origin);
  for (const [name, value] of Object.entries(params)) {
    if (value === undefined || value === '') url.searchParams.delete(name);
    else url.searchParams.set(name, String(value));
  }
  return url.pathname + url.search.replaceAll('%2C', ',');
}

export interface Filters {
  readonly text: (name: string) => string;
  readonly list: (name: string) => string[];
  readonly set: (params: Parameters<typeof withParams>[1], way?: 'push' | 'replace') => void;
}

/** A page's filters, which live in its address. */
export function useFilters(): Filters {
  const { searchParams } = useAddress();
  const text = (name: string): string => searchParams.get(name) ?? '';
  return {
    text,
    list: (name) => text(name).split(',').filter(Boolean),
    set: (params, way = 'replace') => navigate(withParams(here(), params), way),
  };
}

/** For a parameter of the API, where an empty list would match nothing. */
export const ifAny = <T,>(list: readonly T[]): readonly T[] | undefined => (list.length > 0 ? list : undefined);

export function Link({ to, ...rest }: { to: string } & AnchorHTMLAttributes<HTMLAnchorElement>): ReactNode {
  function follow(event: MouseEvent): void {
    if (event.metaKey || event.ctrlKey || event.shiftKey) return;
    event.preventDefault();
    navigate(to);
  }
  return <a href={to} onClick={follow} {...rest} />;
}

/** An address that a user has written. Unless it is one of the web, it stays text. */
export function OutsideLink({ name, url }: Texts<'name' | 'url'>): ReactNode {
  const isWeb = URL.canParse(url, location.origin) && /^https?:$/.test(new URL(url, location.origin).protocol);
  return isWeb ? (
    <a href={url} target="_blank" rel="noreferrer">
      {name}
    </a>
  ) : (
    <span>
      {name}: {url}
    </span>
  );
}
