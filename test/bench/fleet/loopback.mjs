/** Each simulated host has a loopback address of its own. */
export const addressOf = (index) => `127.1.${Math.floor(index / 250)}.${1 + (index % 250)}`;

export const interfaceOf = (index, type, port, fields = {}) => ({
  interfaces: [{ type, main: 1, useip: 1, ip: addressOf(index), dns: '', port: String(port), ...fields }],
});
