import type { Kind } from '@tocsin/model';
import type { ReactNode } from 'react';
import type { Column } from '../../components/table.tsx';
import type { ApiObject } from '../../data/api-types.ts';
import type { FormField } from '../../forms/field.ts';

export interface ToolProps {
  readonly values: ApiObject;
  /** Undefined until the object is saved. */
  readonly id?: string;
}

/** Describes the list and the form of one kind of configuration object. */
export interface EntityPage {
  /** The API object, as in `host` for `host.get`. */
  readonly object: string;
  readonly idName: string;
  readonly noun: string;
  readonly plural: string;
  /** The menu section. Without one, the page is reached through links, such as its owner's tabs. */
  readonly section?: string;
  /** The API method that a user must be allowed to call. Defaults to the object's `create`. */
  readonly requiredMethod?: string;
  readonly nameField?: string;
  /** The model's entity, which supplies the defaults of a new object. */
  readonly kind: Kind;
  /** One sentence that explains the object, shown while the list is empty. */
  readonly summary: string;
  /** The field that refers to the host or LLD rule that the object belongs to. */
  readonly ownerField?: 'hostid' | 'ruleid';
  /** Added to each `get`. */
  readonly params?: object;
  /** Appended to the methods that write, as in `usermacro.createglobal`. */
  readonly methodSuffix?: string;
  readonly columns?: readonly (Column<ApiObject> & { readonly isRelevant?: (row: ApiObject) => boolean })[];
  readonly fields: readonly FormField[];
  /** Converts the result of `get` to form values. `toApi` converts form values to the input of `update`. */
  readonly fromApi?: (row: ApiObject) => ApiObject | Promise<ApiObject>;
  readonly toApi?: (values: ApiObject) => ApiObject;
  /** Shown next to the title of a saved object. */
  readonly actions?: (saved: ApiObject) => ReactNode;
  /** Shown under the form. */
  readonly tool?: (props: ToolProps) => ReactNode;
  /** The path to open after creating an object. Defaults to the list. */
  readonly afterCreate?: (id: string) => string;
  readonly isUndeletable?: boolean;
}

/** Entity pages by their name in the URL: `/config/<name>`. */
export type EntityPages = Readonly<Record<string, EntityPage>>;

export const nameOf = ({ nameField = 'name' }: EntityPage, row: ApiObject): string =>
  (row[nameField] as string | undefined) ?? '';
