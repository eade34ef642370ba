import { text, textOrEmpty } from '../../../values/kinds.js';
import { defineFilter } from '../../definition.js';
import { joinQuery, normalizeQueryPart, splitQuery } from '../../query.js';
import { encodeQueryPart, queryTemplate } from '../../templates.js';

const parameterName = text.transform(encodeQueryPart).describe('The parameter.');

export const addRequestParameter = defineFilter({
  name: 'AddRequestParameter',
  summary: 'Adds a parameter at the end of the query.',
  example: 'AddRequestParameter=source, gateway',
  args: { name: parameterName, value: textOrEmpty.describe('May hold `{variables}`.') },
  shapesUrl: true,
  create({ name, value }, context) {
    const expand = queryTemplate(value, context);
    return {
      request(outgoing, { variables }) {
        const separator = outgoing.query === '' || outgoing.query.endsWith('&') ? '' : '&';
        outgoing.query += `${separator}${name}=${expand(variables)}`;
        return undefined;
      },
    };
  },
});

export const removeRequestParameter = defineFilter({
  name: 'RemoveRequestParameter',
  summary: 'Removes every value of a parameter, and encodes the rest of the query afresh.',
  example: 'RemoveRequestParameter=debug',
  args: { name: parameterName },
  shapesUrl: true,
  create: ({ name }) => ({
    request(outgoing) {
      const parameters = splitQuery(outgoing.query, normalizeQueryPart);
      outgoing.query = joinQuery(parameters.filter((each) => each.name !== name));
      return undefined;
    },
  }),
});

export const rewriteRequestParameter = defineFilter({
  name: 'RewriteRequestParameter',
  summary:
    'If a parameter is present, gives it one value and moves it last. Encodes the query afresh.',
  example: 'RewriteRequestParameter=limit, 100',
  args: {
    name: parameterName,
    replacement: textOrEmpty.transform(encodeQueryPart).describe('Taken as it stands.'),
  },
  shapesUrl: true,
  create: ({ name, replacement }) => ({
    request(outgoing) {
      const parameters = splitQuery(outgoing.query, normalizeQueryPart);
      const others = parameters.filter((each) => each.name !== name);
      if (others.length < parameters.length) others.push({ name, value: replacement });
      outgoing.query = joinQuery(others);
      return undefined;
    },
  }),
});
