import { z } from 'zod';
import { Entity, type RowOf } from '../entity.ts';
import { choice, flag, id, integer, list, nonEmptyText, optional, owner, reference, required, text } from '../field.ts';
import { discover, discoverable, uuid } from './common.ts';

export const AxisLimit = { calculated: 0, fixed: 1, item: 2 } as const;

const decimal = z.coerce.number('must be a number');

/** How one item is drawn. */
export const graphLine = z.object({
  itemid: id,
  color: text(6)
    .refine((color) => /^[\da-f]{6}$/i.test(color), 'must be six hexadecimal digits')
    .default('009600'),
  drawtype: choice({
    line: 0,
    'filled region': 1,
    'bold line': 2,
    dots: 3,
    'dashed line': 4,
    'gradient line': 5,
  }).default(0),
  sortorder: integer(0, 2 ** 31).default(0),
  yaxisside: choice({ left: 0, right: 1 }).default(0),
  calc_fnc: choice({ minimum: 1, average: 2, maximum: 4, all: 7, last: 9 }).default(2),
  type: choice({ simple: 0, sum: 2 }).default(0),
});

export type GraphLine = Omit<z.infer<typeof graphLine>, 'itemid'>;

/** `items` lists the item of each line, then the items for the Y axis minimum and maximum (0 for none). */
export const graph = new Entity(
  'graph',
  {
    templateid: reference('graph', 'cascade', { managed: true }),
    ...discoverable('graph'),
    items: optional(z.custom<readonly number[]>(), [], {
      references: { kind: 'item', onDelete: 'blank' },
      managed: true,
      hidden: true,
    }),
    lines: optional(z.custom<readonly GraphLine[]>(), [], { managed: true, hidden: true }),
    name: required(nonEmptyText(128)),
    width: optional(integer(20, 65_535), 900),
    height: optional(integer(20, 65_535), 200),
    graphtype: optional(choice({ normal: 0, stacked: 1, pie: 2, exploded: 3 }), 0),
    ymin_type: optional(choice(AxisLimit), AxisLimit.calculated),
    ymax_type: optional(choice(AxisLimit), AxisLimit.calculated),
    yaxismin: optional(decimal, 0),
    yaxismax: optional(decimal, 100),
    percent_left: optional(decimal, 0),
    percent_right: optional(decimal, 0),
    show_work_period: optional(flag, 1),
    show_triggers: optional(flag, 1),
    show_legend: optional(flag, 1),
    show_3d: optional(flag, 0),
    discover,
    uuid,
  },
  { namedBy: 'name', inherits: true },
);

export type Graph = RowOf<typeof graph>;

/** The lines whose items still exist. */
export function linesOf({ lines, items }: Graph): (GraphLine & { itemid: number })[] {
  return lines.map((line, index) => ({ ...line, itemid: items[index]! })).filter(({ itemid }) => itemid !== 0);
}

/** A widget in export form. Fields name items by `key` and graphs by `name`, so one widget works for every host. */
const widget = z.looseObject({
  type: nonEmptyText(255),
  name: text(255).optional(),
  fields: list(
    z.object({
      type: text(64),
      name: text(255),
      value: z.union([text(65_535), z.record(z.string(), text(2048))]).default(''),
    }),
  ).optional(),
});

export const dashboard = new Entity(
  'dashboard',
  {
    hostid: owner('host'),
    name: required(nonEmptyText(255)),
    display_period: optional(integer(10, 3600), 30),
    auto_start: optional(flag, 1),
    pages: optional(list(z.looseObject({ name: text(255).optional(), widgets: list(widget).optional() })), [], {
      nested: true,
    }),
    uuid,
  },
  { namedBy: 'name' },
);

export type Dashboard = RowOf<typeof dashboard>;
