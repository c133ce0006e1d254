import type { EntityPages } from '../entity-page.ts';
import { ACTIONS } from './actions.ts';
import { CORRELATIONS } from './correlations.ts';
import { DISCOVERY } from './discovery.ts';
import { GRAPHS } from './graphs.tsx';
import { HOSTS } from './hosts.tsx';
import { ITEMS } from './items.ts';
import { LOOKUPS } from './lookups.tsx';
import { MAINTENANCE } from './maintenance.ts';
import { MAPS } from './maps.tsx';
import { MEDIA_TYPES } from './media-types.tsx';
import { NETWORK } from './network.tsx';
import { ROLES } from './roles.ts';
import { SCRIPTS } from './scripts.ts';
import { SERVICES } from './services.ts';
import { TRIGGERS } from './triggers.tsx';
import { USERS } from './users.tsx';
import { WEB_SCENARIOS } from './web-scenarios.ts';

/** In the order of the menu. */
export const ENTITY_PAGES: EntityPages = {
  ...HOSTS,
  ...LOOKUPS,
  ...NETWORK,
  ...ITEMS,
  ...TRIGGERS,
  ...GRAPHS,
  ...DISCOVERY,
  ...WEB_SCENARIOS,
  ...ACTIONS,
  ...MEDIA_TYPES,
  ...SCRIPTS,
  ...CORRELATIONS,
  ...MAINTENANCE,
  ...SERVICES,
  ...MAPS,
  ...USERS,
  ...ROLES,
};
