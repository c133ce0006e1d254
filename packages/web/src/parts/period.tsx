import { HOUR, parseDuration } from '@tocsin/model';
import type { ReactNode } from 'react';
import { shortTime, useNow } from '../data/time.ts';
import { useFilters } from './router.tsx';

const SPANS = ['15m', '1h', '6h', '1d', '7d', '30d', '365d'];
const REFRESH_SECONDS = 10;

export interface Period {
  readonly from: number;
  readonly till: number;
}

/** A span up to the present, which moves on, or else the fixed one that a zoom has made. */
export function usePeriod(usual = '1h'): Period & { readonly zoom: (period: Period) => void } {
  const [filters, now] = [useFilters(), useNow(REFRESH_SECONDS)];
  const [from, till] = [Number(filters.text('from')), Number(filters.text('till'))];
  const span = parseDuration(filters.text('span') || usual) || HOUR;
  return {
    ...(from > 0 && till > from ? { from, till } : { from: now - span, till: now + REFRESH_SECONDS }),
    zoom: (period) => filters.set({ from: Math.floor(period.from), till: Math.ceil(period.till) }, 'push'),
  };
}

export function PeriodPicker({ usual = '1h' }: { usual?: string }): ReactNode {
  const [filters, { from, till, zoom }] = [useFilters(), usePeriod(usual)];
  const [isZoomed, length] = [filters.text('from') !== '', till - from];
  return (
    <div className="row">
      <div className="segments" role="group" aria-label="Period">
        {SPANS.map((span) => (
          <button
            key={span}
            aria-pressed={!isZoomed && span === (filters.text('span') || usual)}
            onClick={() => filters.set({ span, from: '', till: '' })}
          >
            {span === '365d' ? '1y' : span}
          </button>
        ))}
      </div>
      <div className="segments">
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
          {shortTime(from)} to {shortTime(till)}
        </small>
      )}
    </div>
  );
}
