import type { Subject } from '../subject.ts';
import { ALERTING_SUBJECTS } from './alerting.tsx';
import { HOST_SUBJECTS } from './hosts.tsx';
import { ITEM_SUBJECTS } from './items.tsx';
import { PEOPLE_SUBJECTS } from './people.tsx';

/** By their name in an address. */
export const SUBJECTS: Readonly<Record<string, Subject>> = {
  ...HOST_SUBJECTS,
  ...ITEM_SUBJECTS,
  ...ALERTING_SUBJECTS,
  ...PEOPLE_SUBJECTS,
};
