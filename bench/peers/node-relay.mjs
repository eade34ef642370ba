// A plain relay on Node and undici: no session, no routes, no header of the client's.
import { createServer } from 'node:http';
import { Pool } from 'undici';

const [port, backend, token] = process.argv.slice(2);
const pool = new Pool(backend);
const headers = { authorization: `Bearer ${token}` };

createServer((request, response) => {
  const chunks = [];
  pool.dispatch(
    { method: 'GET', path: request.url.slice('/bff/api'.length), headers },
    {
      onRequestStart() {},
      onResponseStart: (_controller, status, received) => response.writeHead(status, received),
      onResponseData: (_controller, chunk) => chunks.push(chunk),
      onResponseEnd: () => response.end(Buffer.concat(chunks).toString('latin1'), 'latin1'),
      onResponseError: () => response.destroy(),
    },
  );
}).listen(Number(port), '127.0.0.1');
