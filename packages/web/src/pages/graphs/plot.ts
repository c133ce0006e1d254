import { DAY, formatValue, MINUTE } from '@tocsin/model';
import { range } from '@tocsin/utils';
import uPlot from 'uplot';
import type { Period } from '../../components/period.tsx';
import { formatDateTime, formatShortTime } from '../../data/time.ts';
import { type Series, type Threshold, withGaps } from './series.ts';

export interface PlotProps extends Period {
  readonly lines: readonly { readonly label: string; readonly units: string; readonly series: Series }[];
  readonly thresholds: readonly Threshold[];
  /** Periods to shade, such as problems. */
  readonly highlights: readonly Period[];
  readonly height: number;
  readonly onZoom?: (period: Period) => void;
}

const SERIES_COLOURS = 8;
const POWERS_OF_TWO = range(60).map((power) => 2 ** power);
const MIN_ZOOM_PIXELS = 8;
const FONT = '11px system-ui, sans-serif';

export function formatNumber(value: number | null, units: string): string {
  if (value === null) return '–';
  if (units !== '') return formatValue(value, units);
  const significantDigits = Math.abs(value) < 1000 ? 4 : 15;
  return formatValue(Number(value.toPrecision(significantDigits)), units);
}

/** Draws the lines with uPlot, on one y scale per unit. The caller destroys the plot. */
export function drawPlot(element: HTMLElement, props: PlotProps): uPlot {
  const { from, till, lines, thresholds, height, onZoom } = props;
  // A canvas cannot use CSS variables, so the browser resolves them through the element's style.
  const colour = (name: string): string => {
    element.style.color = `var(--${name})`;
    return getComputedStyle(element).color;
  };
  const variant = {
    stroke: colour('muted'),
    font: FONT,
    grid: { stroke: colour('border'), width: 1 },
    ticks: { show: false },
  };
  const scales = [...new Set(lines.map(({ units }) => units))];
  // A single line has room for the band between its minimum and maximum.
  const hasBand = lines.length === 1;
  const tables = lines.map(({ series }) => withGaps(series).slice(0, hasBand ? 4 : 2));
  const scaleOf = (units: string): string => `y ${units}`;
  const rangeOf =
    (units: string): uPlot.Range.Function =>
    (_, low, high) => {
      const limits = thresholds.filter((threshold) => threshold.units === units).map(({ value }) => value);
      return uPlot.rangeNum(Math.min(low, ...limits), Math.max(high, ...limits), 0.1, true);
    };
  const lineSeries = lines.map(({ label, units, series }, index): uPlot.Series => ({
    label,
    scale: scaleOf(units),
    stroke: colour(`series-${index % SERIES_COLOURS}`),
    width: 1.5,
    points: { show: series.clock.length < 30, size: 5 },
    value: (_, value) => formatNumber(value ?? series.avg.at(-1)!, units),
  }));
  const bandEdge: uPlot.Series = { scale: lineSeries[0]?.scale, class: 'band-edge', points: { show: false }, width: 0 };
  const thresholdColour = colour('bad');
  const highlightColour = colour('shade');
  const bandColour = colour('band');

  const options: uPlot.Options = {
    width: element.clientWidth,
    height,
    scales: {
      x: { range: [from, till] },
      ...Object.fromEntries(scales.map((units) => [scaleOf(units), { range: rangeOf(units) }])),
    },
    series: [
      { label: 'Time', value: (_, clock) => (clock ? formatShortTime(clock) : 'latest') },
      ...lineSeries,
      ...(hasBand ? [bandEdge, bandEdge] : []),
    ],
    bands: hasBand ? [{ series: [3, 2], fill: bandColour }] : [],
    axes: [
      {
        ...variant,
        size: 28,
        space: 80,
        values: (_, clocks, __, ___, step) => clocks.map((clock) => formatTick(clock, step)),
      },
      ...scales.slice(0, 2).map((units, index): uPlot.Axis => ({
        ...variant,
        scale: scaleOf(units),
        ...(/^B(ps)?$/.test(units) && { incrs: POWERS_OF_TWO }),
        side: index === 0 ? 3 : 1,
        size: (_, labels) => 14 + 6.5 * Math.max(3, ...(labels ?? []).map(({ length }) => length)),
        grid: index === 0 ? variant.grid : { show: false },
        values: (_, values) => values.map((value) => formatNumber(value, units)),
      })),
    ],
    cursor: { y: false, drag: { x: onZoom !== undefined, setScale: false } },
    hooks: {
      setSelect: [
        (plot) => {
          const { left, width } = plot.select;
          if (width > MIN_ZOOM_PIXELS)
            onZoom?.({ from: plot.posToVal(left, 'x'), till: plot.posToVal(left + width, 'x') });
        },
      ],
      drawClear: [(plot) => drawHighlights(plot, props, highlightColour)],
      draw: [
        (plot) => {
          for (const threshold of thresholds) {
            if (scales.includes(threshold.units))
              drawThreshold(plot, threshold, scaleOf(threshold.units), thresholdColour);
          }
        },
      ],
    },
  };
  element.style.color = '';
  return new uPlot(options, uPlot.join(tables as uPlot.AlignedData[]), element);
}

function formatTick(clock: number, stepSeconds: number): string {
  const [date, time] = formatDateTime(clock).split(' ') as [string, string];
  return stepSeconds >= DAY || time === '00:00:00' ? date.slice(5) : time.slice(0, stepSeconds < MINUTE ? 8 : 5);
}

function drawHighlights(plot: uPlot, { highlights, from, till }: PlotProps, colour: string): void {
  plot.ctx.save();
  plot.ctx.fillStyle = colour;
  for (const period of highlights.filter((highlight) => highlight.till >= from && highlight.from <= till)) {
    const left = plot.valToPos(Math.max(from, period.from), 'x', true);
    const right = plot.valToPos(Math.min(till, period.till), 'x', true);
    plot.ctx.fillRect(left, plot.bbox.top, Math.max(2, right - left), plot.bbox.height);
  }
  plot.ctx.restore();
}

function drawThreshold(plot: uPlot, { value, label }: Threshold, scale: string, colour: string): void {
  const { ctx, bbox } = plot;
  const y = plot.valToPos(value, scale, true);
  const pixelRatio = uPlot.pxRatio;
  ctx.save();
  Object.assign(ctx, {
    strokeStyle: colour,
    fillStyle: colour,
    lineWidth: pixelRatio,
    textAlign: 'left',
    textBaseline: 'bottom',
  });
  ctx.font = FONT.replace('11', String(11 * pixelRatio));
  ctx.setLineDash([4 * pixelRatio, 4 * pixelRatio]);
  ctx.stroke(new Path2D(`M${bbox.left} ${y}h${bbox.width}`));
  ctx.fillText(label, bbox.left + 6 * pixelRatio, y - 3 * pixelRatio);
  ctx.restore();
}
