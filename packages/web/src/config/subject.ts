import type { Kind } from '@tocsin/model';
import type { ReactNode } from 'react';
import type { Plain } from '../data/shapes.ts';
import type { FormField } from '../forms/field.ts';
import type { Column } from '../parts/table.tsx';

export interface ToolProps {
  readonly values: Plain;
  /** Absent until it is saved. */
  readonly id?: string;
}

/** One kind of configuration object, as the pages list and edit it. */
export interface Subject {
  readonly object: string;
  readonly idName: string;
  readonly noun: string;
  readonly plural: string;
  /** Of the menu. Without one, it is reached through its owner. */
  readonly section?: string;
  readonly needs?: string;
  readonly nameField?: string;
  /** The model gives a new one its defaults. */
  readonly kind: Kind;
  readonly about: string;
  /** The field by which it belongs to a host or a rule. */
  readonly owner?: 'hostid' | 'ruleid';
  /** Added to each `get`. */
  readonly params?: object;
  /** After the verb of each method that writes. */
  readonly suffix?: string;
  readonly columns?: readonly (Column<Plain> & { readonly isOfUse?: (row: Plain) => boolean })[];
  readonly fields: readonly FormField[];
  /** From what `get` gives to what `update` takes, where the two differ, and back. */
  readonly read?: (row: Plain) => Plain | Promise<Plain>;
  readonly write?: (values: Plain) => Plain;
  /** Shown beside the title of one that is saved. */
  readonly actions?: (saved: Plain) => ReactNode;
  /** Shown under the form. */
  readonly tool?: (props: ToolProps) => ReactNode;
  /** Where a new one leads, if not to its list. */
  readonly afterCreate?: (id: string) => string;
  readonly isUndeletable?: boolean;
}

/** By their name in an address. */
export type Subjects = Readonly<Record<string, Subject>>;

export const nameOf = ({ nameField = 'name' }: Subject, row: Plain): string =>
  (row[nameField] as string | undefined) ?? '';
