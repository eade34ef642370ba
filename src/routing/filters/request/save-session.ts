import { defineFilter } from '../../definition.js';

export const saveSession = defineFilter({
  name: 'SaveSession',
  summary: 'Has nothing to do: a session is always stored before a request is relayed.',
  example: 'SaveSession',
  args: {},
  create: () => ({}),
});
