/** What is known here of the common extensions that PGlite lacks. */
import type { Extension } from "../run/session.ts"
import { postgisCasts, postgisFunctions } from "./postgis.ts"
import * as Supabase from "./supabase.ts"

interface Known {
  /** Matches the server's message when something of the extension is missed. */
  readonly names: RegExp
  /** The only schema that it can be in. */
  readonly schema?: string
  /** Its base types, which are all strings to a client. */
  readonly types?: string
  /** Other objects that a table, view or signature may need. */
  readonly sql?: string
  /** The signatures of the functions that defaults, checks and views mostly call. */
  readonly functions?: ReadonlyArray<string>
}

const postgis: Known = {
  names:
    /\b(?:_?st_\w+|postgis\w*|\w*geo(?:metry|graphy)\w*|spatial_ref_sys|box[23]df?|gidx|spheroid|valid_detail|raster|topology|tiger)\b/i,
  types: "geometry geography box2d box3d box2df gidx spheroid",
  sql: postgisCasts,
  functions: postgisFunctions
}

const known: Record<string, Known> = {
  postgis,
  postgis_raster: { names: postgis.names, types: "raster" },
  postgis_topology: { names: postgis.names },
  postgis_tiger_geocoder: { names: postgis.names },
  ip4r: { names: /\bip(?:[46]r?|address|range)\b/, types: "ip4 ip4r ip6 ip6r ipaddress iprange" },
  h3: { names: /\bh3\w*/, types: "h3index" },
  hll: { names: /\bhll\w*/, types: "hll hll_hashval" },
  semver: { names: /semver/, types: "semver" },
  http: {
    names: /\b(?:http\w*|urlencode)\b/,
    sql: `create domain http_method as text;
      create type http_header as (field varchar, value varchar);
      create type http_response as (status int, content_type varchar, headers http_header[], content varchar);
      create type http_request as (method http_method, uri varchar, headers http_header[], content_type varchar, content varchar);`
  },
  pg_jsonschema: {
    names: /\bjson\w*(?:_matches_schema|schema_\w+)\b/,
    functions: [
      "json_matches_schema(schema json, instance json) returns boolean",
      "jsonb_matches_schema(schema json, instance jsonb) returns boolean"
    ]
  },
  pg_uuidv7: { names: /uuid\w*_v7|uuidv7/, functions: ["uuid_generate_v7() returns uuid"] },
  pg_hashids: {
    names: /\bid_(?:en|de)code/,
    functions: ["id_encode(bigint, text = '', int = 0, text = '') returns text"]
  },
  pg_cron: { names: /\bcron\b/ },
  pg_net: { names: /\bnet\b/ },
  pg_graphql: { names: /\bgraphql\b/ },
  pg_partman: { names: /partman|part_config|create_parent|run_maintenance/ },
  pg_tle: { names: /\bpgtle\b/ },
  pgjwt: { names: /\b(?:sign|verify|url_(?:en|de)code|algorithm_sign)\(/ },
  pgmq: {
    names: /\bpgmq\b/,
    schema: "pgmq",
    sql: `create type message_record as
      (msg_id bigint, read_ct int, enqueued_at timestamptz, vt timestamptz, message jsonb, headers jsonb);`
  },
  pgsodium: { names: /pgsodium/ },
  supabase_vault: { names: /\bvault\b/ },
  timescaledb: {
    names:
      /timescaledb|hypertable|time_bucket|_chunk|_dimension|integer_now|continuous_agg|\w+_policy\(|\b(?:first|last|add_job)\(/
  },
  vector: { names: /\b(?:vector|halfvec|sparsevec|hnsw|ivfflat)/ },
  graphile_worker: { names: /\bgraphile_worker\b/ },
  pgboss: { names: /\bpgboss\b/ },
  [Supabase.remainder]: { names: Supabase.remainderNames },
  dblink: { names: /\bdblink/ },
  postgres_fdw: { names: /postgres_fdw|^server "/, sql: "create foreign data wrapper postgres_fdw;" },
  file_fdw: { names: /file_fdw|^server "/, sql: "create foreign data wrapper file_fdw;" }
}

/** These are for looking at a database, and all that they add starts as their names do. */
const tooling =
  /^(?:hypopg|index_advisor|pgaudit|pg_(?:stat_\w+|repack|prewarm|buffercache)|pgstattuple|plpgsql_check|amcheck|adminpack)$/

/** Under another's handler, so that routines in the language can be created, though never called. */
const language = /^(?:plv8|plls|plcoffee|plperlu?|plpython[23]?u|pltclu?|plr|plsh|plluau?|plrust)$/

const knownAs = (extension: string): Known | undefined => {
  if (Object.hasOwn(known, extension)) return known[extension]
  if (!tooling.test(extension) && !language.test(extension)) return undefined
  const sql = language.test(extension) ? `create trusted language ${extension} handler plpgsql_call_handler;` : ""
  return { names: new RegExp(`\\b${extension}`), sql }
}

export const describeMissing = (extension: string): string =>
  extension === Supabase.remainder ? "a part of Supabase" : `the extension ${extension}`

export const namesOf = (extension: string): RegExp | undefined => knownAs(extension)?.names

/** Text under another name. `array_ndims` takes any modifiers, such as those of `geometry(Point, 4326)`. */
const baseType = (name: string): string => `
  create type ${name};
  create function ${name}_in(cstring) returns ${name} language internal immutable strict as 'textin';
  create function ${name}_out(${name}) returns cstring language internal immutable strict as 'textout';
  create function ${name}_typmod_in(cstring[]) returns int language internal immutable strict as 'array_ndims';
  create type ${name} (input = ${name}_in, output = ${name}_out, typmod_in = ${name}_typmod_in, like = text);
  create cast (${name} as text) without function as implicit;`

/** A call fails, with the extension's name. The setting keeps the planner from looking inside. */
const outline = (extension: string, signature: string): string =>
  `create function ${signature} language sql immutable set search_path = '' as 'select "${extension}".is_missing()';`

/** An extension that has the shape of the real one, and none of its behaviour. */
export const standInFor = (extension: string): Extension => {
  const { functions = [], schema, sql = "", types } = knownAs(extension) ?? {}
  const names = types?.split(" ") ?? []
  const routines = functions.map((signature) => outline(extension, signature))
  return { name: extension, schema, script: [...names.map(baseType), sql, ...routines].join("\n") }
}
