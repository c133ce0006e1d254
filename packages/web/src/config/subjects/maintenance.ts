import { DAY, HOUR, MaintenanceType, MINUTE, Recurrence } from '@tocsin/model';
import type { Plain } from '../../data/shapes.ts';
import { nowSeconds, shortTime } from '../../data/time.ts';
import { bits, choice, code, moment, seconds, timeOfDay } from '../../forms/controls.tsx';
import { completed, is, isNot, numbered, optionsOf } from '../../forms/field.ts';
import { many } from '../../forms/pickers.tsx';
import { rows } from '../../forms/rows.tsx';
import { namesColumn } from '../columns.tsx';
import { descriptionInput, nameInput, tagConditionRows } from '../common-fields.ts';
import type { Subjects } from '../subject.ts';

const { once, daily, weekly, monthly } = Recurrence;
const inDays = (days: number): string => String(Math.floor(nowSeconds() / MINUTE) * MINUTE + days * DAY);
const isByWeekday = (period: Plain): boolean => is('timeperiod_type', monthly)(period) && is('day', 0)(period);

const PERIOD_FIELDS = [
  choice('timeperiod_type', 'Repeats', optionsOf(Recurrence)),
  moment('start_date', 'Begins', { initial: () => inDays(0), when: is('timeperiod_type', once) }),
  code('every', 'Every so many days', { initial: '1', when: is('timeperiod_type', daily) }),
  code('every', 'Every so many weeks', { initial: '1', when: is('timeperiod_type', weekly) }),
  code('day', 'Day of the month', { initial: '1', hint: '0 to go by weekdays.', when: is('timeperiod_type', monthly) }),
  choice('every', 'Week', numbered(['First', 'Second', 'Third', 'Fourth', 'Last'], 1), { when: isByWeekday }),
  timeOfDay('start_time', 'At', { initial: String(2 * HOUR), when: isNot('timeperiod_type', once) }),
  seconds('period', 'Lasts', { initial: String(HOUR) }),
  bits('dayofweek', 'On', 'Mon Tue Wed Thu Fri Sat Sun'.split(' '), {
    initial: '0',
    when: (period) => is('timeperiod_type', weekly)(period) || isByWeekday(period),
  }),
  bits('month', 'In', 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split(' '), {
    initial: '4095',
    when: is('timeperiod_type', monthly),
  }),
];

export const MAINTENANCE: Subjects = {
  maintenance: {
    object: 'maintenance',
    kind: 'maintenance',
    idName: 'maintenanceid',
    noun: 'maintenance',
    plural: 'Maintenance',
    section: 'Alert',
    about: 'A maintenance mutes the problems of some hosts at set times.',
    params: {
      selectGroups: ['groupid', 'name'],
      selectHosts: ['name'],
      selectTags: 'extend',
      selectTimeperiods: 'extend',
    },
    columns: [
      namesColumn('Hosts', 'hosts'),
      namesColumn('Groups', 'groups'),
      { title: 'Until', look: 'number', cell: (row) => shortTime(row.active_till as string) },
    ],
    fields: [
      nameInput,
      choice('maintenance_type', 'Collection', numbered(['Goes on', 'Stops'])),
      moment('active_since', 'Valid from', { initial: () => inDays(0) }),
      moment('active_till', 'Valid until', { initial: () => inDays(1) }),
      many('groups', 'Groups', 'hostgroup'),
      many('hosts', 'Hosts', 'host'),
      rows('timeperiods', 'Periods', 'period', PERIOD_FIELDS, { initial: () => [completed(PERIOD_FIELDS, {})] }),
      code('timezone', 'Time zone', { hint: "As in Europe/Oslo. The server's if it is empty." }),
      tagConditionRows('tags', 'Only problems with these tags', {
        when: is('maintenance_type', MaintenanceType.withData),
      }),
      descriptionInput,
    ],
  },
};
