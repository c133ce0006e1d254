import { DAY, HOUR, MaintenanceType, MINUTE, Recurrence } from '@tocsin/model';
import type { ApiObject } from '../../../data/api-types.ts';
import { formatShortTime, nowSeconds } from '../../../data/time.ts';
import {
  bitmaskField,
  codeField,
  dateTimeField,
  durationField,
  selectField,
  timeField,
} from '../../../forms/controls.tsx';
import { enumOptions, fieldIs, fieldIsNot, indexedOptions, withInitialValues } from '../../../forms/field.ts';
import { referenceListField } from '../../../forms/pickers.tsx';
import { rowsField } from '../../../forms/rows.tsx';
import { namesColumn } from '../columns.tsx';
import { DESCRIPTION_FIELD, NAME_FIELD, tagFilterField } from '../common-fields.ts';
import type { EntityPages } from '../entity-page.ts';

const { once, daily, weekly, monthly } = Recurrence;
const daysFromNow = (days: number): string => String(Math.floor(nowSeconds() / MINUTE) * MINUTE + days * DAY);
const isByWeekday = (period: ApiObject): boolean =>
  fieldIs('timeperiod_type', monthly)(period) && fieldIs('day', 0)(period);

const PERIOD_FIELDS = [
  selectField('timeperiod_type', 'Period type', enumOptions(Recurrence)),
  dateTimeField('start_date', 'Date', { initial: () => daysFromNow(0), when: fieldIs('timeperiod_type', once) }),
  codeField('every', 'Every day(s)', { initial: '1', when: fieldIs('timeperiod_type', daily) }),
  codeField('every', 'Every week(s)', { initial: '1', when: fieldIs('timeperiod_type', weekly) }),
  codeField('day', 'Day of month', {
    initial: '1',
    hint: '0 to select by day of week.',
    when: fieldIs('timeperiod_type', monthly),
  }),
  selectField('every', 'Week', indexedOptions(['First', 'Second', 'Third', 'Fourth', 'Last'], 1), {
    when: isByWeekday,
  }),
  timeField('start_time', 'Start time', { initial: String(2 * HOUR), when: fieldIsNot('timeperiod_type', once) }),
  durationField('period', 'Period length', { initial: String(HOUR) }),
  bitmaskField('dayofweek', 'Day of week', 'Mon Tue Wed Thu Fri Sat Sun'.split(' '), {
    initial: '0',
    when: (period) => fieldIs('timeperiod_type', weekly)(period) || isByWeekday(period),
  }),
  bitmaskField('month', 'Month', 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split(' '), {
    initial: '4095',
    when: fieldIs('timeperiod_type', monthly),
  }),
];

export const MAINTENANCE: EntityPages = {
  maintenance: {
    object: 'maintenance',
    kind: 'maintenance',
    idName: 'maintenanceid',
    noun: 'maintenance period',
    plural: 'Maintenance',
    section: 'Alerts',
    summary: 'A maintenance period suppresses the problems of hosts at scheduled times.',
    params: {
      selectGroups: ['groupid', 'name'],
      selectHosts: ['name'],
      selectTags: 'extend',
      selectTimeperiods: 'extend',
    },
    columns: [
      namesColumn('Hosts', 'hosts'),
      namesColumn('Host groups', 'groups'),
      { title: 'Active till', variant: 'number', cell: (row) => formatShortTime(row.active_till as string) },
    ],
    fields: [
      NAME_FIELD,
      selectField(
        'maintenance_type',
        'Maintenance type',
        indexedOptions(['With data collection', 'No data collection']),
      ),
      dateTimeField('active_since', 'Active since', { initial: () => daysFromNow(0) }),
      dateTimeField('active_till', 'Active till', { initial: () => daysFromNow(1) }),
      referenceListField('groups', 'Host groups', 'hostgroup'),
      referenceListField('hosts', 'Hosts', 'host'),
      rowsField('timeperiods', 'Periods', 'period', PERIOD_FIELDS, {
        initial: () => [withInitialValues(PERIOD_FIELDS, {})],
      }),
      codeField('timezone', 'Time zone', { hint: "For example, Europe/Oslo. Defaults to the server's." }),
      tagFilterField('tags', 'Problem tags', {
        when: fieldIs('maintenance_type', MaintenanceType.withData),
      }),
      DESCRIPTION_FIELD,
    ],
  },
};
