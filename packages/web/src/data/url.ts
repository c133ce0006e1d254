import { useLocation } from 'wouter';
import { useSearch } from 'wouter/use-browser-location';

type UrlParams = Readonly<Record<string, string | number | undefined>>;

/** Sets query parameters on a path, and removes the empty ones. Commas stay unescaped, to keep lists readable. */
export function withParams(path: string, params: UrlParams): string {
  const url = new URL(path, location.origin);
  for (const [name, value] of Object.entries(params)) {
    if (value === undefined || value === '') url.searchParams.delete(name);
    else url.searchParams.set(name, String(value));
  }
  return url.pathname + url.search.replaceAll('%2C', ',');
}

interface Filters {
  readonly text: (name: string) => string;
  readonly list: (name: string) => string[];
  /** Replaces the current entry of the browser's history, unless `replace` is false. */
  readonly set: (params: UrlParams, options?: { replace: boolean }) => void;
}

/** A page's filters, which are kept in the URL's query string. */
export function useFilters(): Filters {
  const [, navigate] = useLocation();
  // Wouter's `useSearchParams` decodes twice, which would turn a search for "%20" into one for a space.
  const searchParams = new URLSearchParams(useSearch());
  const text = (name: string): string => searchParams.get(name) ?? '';
  return {
    text,
    list: (name) => text(name).split(',').filter(Boolean),
    set: (params, options = { replace: true }) => navigate(withParams(location.href, params), options),
  };
}
