import { useQuery } from '@tanstack/react-query';
import { type ReactNode, useEffect, useRef } from 'react';
import { EmptyState, QueryResult } from '../../components/page.tsx';
import type { Period } from '../../components/period.tsx';
import { useTheme } from '../../shell/theme.ts';
import { drawPlot, type PlotProps } from './plot.ts';
import { parseThresholds, readItems, readSeries, readThresholds, type Series } from './series.ts';

interface GraphProps extends Period {
  readonly itemids: readonly string[];
  readonly height?: number;
  readonly highlights?: readonly Period[];
  /** If given, the thresholds come from this expression instead of the items' triggers. */
  readonly expression?: string;
  readonly onZoom?: (period: Period) => void;
}

/** How many points the server downsamples each series to. */
export const POINTS = 700;

/** Loads and plots the history of numeric items, with their triggers' thresholds. */
export function Graph({
  itemids,
  from,
  till,
  height = 220,
  highlights = [],
  expression,
  onZoom,
}: GraphProps): ReactNode {
  const query = useQuery({
    queryKey: ['graph', itemids, from, till, expression, highlights],
    async queryFn() {
      const [items, allSeries] = await Promise.all([readItems(itemids), readSeries(itemids, { from, till }, POINTS)]);
      const spansHosts = new Set(items.map(({ hostid }) => hostid)).size > 1;
      const lines = items.flatMap(({ itemid, hosts, name_resolved: name, units }) =>
        allSeries
          .filter((series) => series.itemid === itemid)
          .map((series) => ({ series, units, label: spansHosts ? `${hosts[0]!.name}: ${name}` : name })),
      );
      const thresholds = expression === undefined ? await readThresholds(items) : parseThresholds(expression, items);
      return { from, till, lines, thresholds, highlights };
    },
  });
  return (
    <QueryResult query={query}>
      {(props) =>
        props.lines.length === 0 ? (
          <EmptyState>No data in this period.</EmptyState>
        ) : (
          <Plot {...props} height={height} onZoom={onZoom} />
        )
      }
    </QueryResult>
  );
}

function Plot(props: PlotProps): ReactNode {
  const element = useRef<HTMLDivElement>(null);
  const theme = useTheme();
  useEffect(() => {
    const plot = drawPlot(element.current!, props);
    const observer = new ResizeObserver(([entry]) =>
      plot.setSize({ width: entry!.contentRect.width, height: props.height }),
    );
    observer.observe(element.current!);
    return () => {
      observer.disconnect();
      plot.destroy();
    };
  }, [props.lines, props.from, props.till, theme]);
  return (
    <figure className="graph">
      <div ref={element} />
      {props.lines.some(({ series }) => series.source === 'trends') && <figcaption>From hourly trends</figcaption>}
    </figure>
  );
}

export function Sparkline({ series, from, till }: Period & { series: Series | undefined }): ReactNode {
  if (!series || series.clock.length < 2) return null;
  const low = Math.min(...series.avg);
  const high = Math.max(...series.avg);
  const heightOf = (value: number): number => (high === low ? 11 : 20 - (18 * (value - low)) / (high - low));
  const points = series.clock.map(
    (clock, index) =>
      `${((120 * (clock - from)) / (till - from)).toFixed(1)},${heightOf(series.avg[index]!).toFixed(1)}`,
  );
  return (
    <svg className="sparkline" viewBox="0 0 120 22" width="120" height="22" aria-hidden>
      <polyline points={points.join(' ')} />
    </svg>
  );
}
