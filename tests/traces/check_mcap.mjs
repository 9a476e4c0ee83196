// Reads traces and exports with the MCAP reader that Foxglove is built on.
//   npm install @mcap/core @msgpack/msgpack fzstd ajv
//   node tests/traces/check_mcap.mjs RUN/*.mcap EXPORT.mcap
// Each file is read through its index and from its start, and each message meets its schema.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";

const require = createRequire(`${process.cwd()}/`);
const { McapIndexedReader, McapStreamReader } = require("@mcap/core");
const Ajv = require("ajv");
const decompressHandlers = { zstd: (data) => require("fzstd").decompress(data) };
const json = (data) => JSON.parse(new TextDecoder().decode(data));
const decoders = { json, msgpack: require("@msgpack/msgpack").decode };
const ajv = new Ajv();

for (const path of process.argv.slice(2)) {
  const bytes = new Uint8Array(readFileSync(path));
  const stream = new McapStreamReader({ decompressHandlers, validateCrcs: true });
  stream.append(bytes);
  let streamed = 0;
  for (let record; (record = stream.nextRecord()); ) streamed += record.type === "Message";

  const readable = {
    size: async () => BigInt(bytes.length),
    read: async (offset, size) => bytes.slice(Number(offset), Number(offset + size)),
  };
  const reader = await McapIndexedReader.Initialize({ readable, decompressHandlers });
  const fits = new Map([...reader.schemasById].map(([id, { data }]) => [id, ajv.compile(json(data))]));
  let [indexed, valid] = [0, 0];
  for await (const message of reader.readMessages()) {
    const { schemaId, messageEncoding } = reader.channelsById.get(message.channelId);
    indexed += 1;
    valid += fits.get(schemaId)?.(decoders[messageEncoding](message.data)) ?? 0;
  }
  console.log(`${path}: ${streamed} messages, ${indexed} through the index, ${valid} fit their schema`);
  if (!streamed || valid !== streamed || BigInt(indexed) !== reader.statistics.messageCount) {
    process.exitCode = 1;
  }
}
