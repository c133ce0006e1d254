const KINDS = 'groups templates templateDashboards items triggers discoveryRules graphs httptests valueMaps mediaTypes';

export const IMPORT_RULES = {
  ...Object.fromEntries(KINDS.split(' ').map((name) => [name, { createMissing: true, updateExisting: true }])),
  templateLinkage: { createMissing: true },
};
