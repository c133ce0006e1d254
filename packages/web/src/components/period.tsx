import { HOUR, parseDuration } from '@tocsin/model';
import type { ReactNode } from 'react';
import { formatShortTime, useNow } from '../data/time.ts';
import { useFilters } from '../data/url.ts';

const SPANS = ['15m', '1h', '6h', '1d', '7d', '30d', '365d'];
const REFRESH_SECONDS = 10;

export interface Period {
  readonly from: number;
  readonly till: number;
}

/** The period in the URL: a fixed one after a zoom, or else a span that ends now and moves with the clock. */
export function usePeriod(fallback = '1h'): Period & { readonly zoom: (period: Period) => void } {
  const filters = useFilters();
  const now = useNow(REFRESH_SECONDS);
  const from = Number(filters.text('from'));
  const till = Number(filters.text('till'));
  const span = parseDuration(filters.text('span') || fallback) || HOUR;
  return {
    ...(from > 0 && till > from ? { from, till } : { from: now - span, till: now + REFRESH_SECONDS }),
    zoom: (period) => filters.set({ from: Math.floor(period.from), till: Math.ceil(period.till) }, { replace: false }),
  };
}

export function PeriodPicker({ fallback = '1h' }: { fallback?: string }): ReactNode {
  const filters = useFilters();
  const { from, till, zoom } = usePeriod(fallback);
  const isZoomed = filters.text('from') !== '';
  const length = till - from;
  return (
    <div className="row">
      <div className="button-group" role="group" aria-label="Period">
        {SPANS.map((span) => (
          <button
            key={span}
            aria-pressed={!isZoomed && span === (filters.text('span') || fallback)}
            onClick={() => filters.set({ span, from: '', till: '' })}
          >
            {span === '365d' ? '1y' : span}
          </button>
        ))}
      </div>
      <div className="button-group">
        <button aria-label="Earlier" onClick={() => zoom({ from: from - length / 2, till: till - length / 2 })}>
          ‹
        </button>
        <button aria-label="Zoom in" onClick={() => zoom({ from: from + length / 4, till: till - length / 4 })}>
          +
        </button>
        <button aria-label="Zoom out" onClick={() => zoom({ from: from - length / 2, till: till + length / 2 })}>
          −
        </button>
        <button aria-label="Later" onClick={() => zoom({ from: from + length / 2, till: till + length / 2 })}>
          ›
        </button>
      </div>
      {isZoomed && (
        <small>
          {formatShortTime(from)} to {formatShortTime(till)}
        </small>
      )}
    </div>
  );
}
