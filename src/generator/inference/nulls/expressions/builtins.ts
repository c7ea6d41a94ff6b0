/** The functions and operators that never give NULL of their own accord. Being strict is not enough: `->>` is strict. */
import type { Node } from "libpg-query"
import type { Operator } from "../../../catalog/operations.ts"
import { stringOf } from "../../../parsing/nodes.ts"
import type { Definition } from "../../../snapshot.ts"
import { typeOf } from "../values/shapes.ts"
import { isPlain, type Value } from "../values/value.ts"

const words = (text: string): ReadonlySet<string> => new Set(text.trim().split(/\s+/))

export const comparisons = words("= <> < > <= >= ~~ !~~ ~~* !~~* ~ !~ ~* !~* ^@ @> <@ && ? ?| ?& -|-")

/** The second row is of pgvector and pg_trgm. */
const totalOperators = new Set([
  ...comparisons,
  ...words(`
  + - * / % ^ || & | << >> |/ ||/ @ #- <->
  <=> <#> <+> <% %> <<% %>> <<-> <->>`)
])

const textSearchTypes = [3614, 3615]

/** Whether it is not NULL if no operand is. */
export const isTotalOperator = (name: string, operands: ReadonlyArray<Value>): boolean => {
  // With a `jsonpath`, it is NULL unless that gives one boolean.
  if (name === "@@") return operands.some(({ shape }) => textSearchTypes.includes(typeOf(shape) ?? 0))
  // Two closed paths have no sum, and a path of one point has no distance.
  const mayBePath = ({ kind }: Value): boolean => !isPlain(kind) || kind === "literal"
  if (name === "+" && operands.every(mayBePath)) return false
  if (name === "<->" && operands.some(({ kind }) => !isPlain(kind))) return false
  return totalOperators.has(name)
}

/** Not NULL, whatever their arguments are. */
export const alwaysPresent = words(`
  concat quote_nullable num_nulls num_nonnulls pg_typeof set_config array_append array_prepend enum_first enum_last
  json_build_object json_build_array jsonb_build_object jsonb_build_array
  int4range int8range numrange daterange tsrange tstzrange`)

/** Not NULL if their first argument is not. */
export const presentWithFirst = words("format concat_ws string_to_array array_remove array_replace array_cat")

export const takesRows = words("to_json to_jsonb row_to_json pg_typeof concat quote_literal quote_nullable unnest")

export const clocks = words("now transaction_timestamp statement_timestamp clock_timestamp")

/** Not NULL if no argument is. */
const totalFunctions = new Set([
  ...clocks,
  ...words(`
  abs cbrt ceil ceiling degrees div exp factorial floor gcd lcm ln log log10 mod pi pow power radians random round sign
  sqrt trunc width_bucket acos asin atan atan2 cos cot sin tan sinh cosh tanh
  ascii bit_length btrim char_length character_length chr convert_from convert_to decode encode initcap left length
  like_escape lpad ltrim md5 normalize octet_length overlay position quote_ident quote_literal regexp_count regexp_like
  regexp_replace regexp_split_to_array repeat replace reverse right rpad rtrim sha224 sha256 sha384 sha512
  similar_to_escape split_part starts_with strpos substr to_hex translate get_bit get_byte set_bit set_byte
  hashtext hashtextextended
  age date date_bin date_trunc isfinite justify_days justify_hours justify_interval make_date make_interval make_time
  make_timestamp make_timestamptz timeofday timezone to_date to_timestamp
  array_to_json row_to_json to_json to_jsonb json_array_length jsonb_array_length json_typeof jsonb_typeof
  json_strip_nulls jsonb_strip_nulls jsonb_set jsonb_insert jsonb_pretty json_object jsonb_object jsonb_exists
  jsonb_path_query_array
  array_fill array_to_string cardinality isempty lower_inc lower_inf upper_inc upper_inf range_merge
  to_tsvector to_tsquery plainto_tsquery phraseto_tsquery websearch_to_tsquery setweight ts_rank ts_rank_cd ts_headline
  gen_random_uuid uuidv4 uuidv7 nextval currval lastval setval txid_current pg_current_xact_id pg_backend_pid
  current_database version pg_try_advisory_lock pg_try_advisory_xact_lock pg_advisory_unlock pg_is_in_recovery
  pg_trigger_depth pg_size_pretty host`)
])

/** An infinite date still has these. Its month, say, is NULL. */
const monotonicParts = words("epoch year isoyear decade century millennium julian")

/** Whether a call is of an overload that is not NULL if no argument is. */
export const isTotalCall = (name: string, args: ReadonlyArray<Value>, nodes: ReadonlyArray<Node>): boolean => {
  const [first, second] = args.map(({ kind }) => kind)
  switch (name) {
    // Of a range, they are NULL when it has no such bound.
    case "lower":
    case "upper":
      return isPlain(first)
    // With a pattern, it is NULL when nothing matches.
    case "substring":
      return second === "integer"
    case "current_setting":
      return args.length === 1
    case "extract":
    case "date_part":
      return second === "finite" || monotonicParts.has(stringOf(nodes[0])?.toLowerCase() ?? "")
    case "to_char":
      return first === "integer" || first === "number" || (first === "finite" && Boolean(stringOf(nodes[1])))
    default:
      return totalFunctions.has(name)
  }
}

/** The columns of set-returning functions, with a `?` after one that may be NULL. A lone column may have no name. */
export const setColumns = new Map<string, ReadonlyArray<string>>([
  ...[...words("generate_series generate_subscripts regexp_split_to_table regexp_matches jsonb_path_query")].map(
    (name) => [name, [""]] as const
  ),
  ...["json", "jsonb"].flatMap((json) => [
    [`${json}_object_keys`, [""]] as const,
    [`${json}_array_elements`, ["value"]] as const,
    [`${json}_array_elements_text`, ["value?"]] as const,
    [`${json}_each`, ["key", "value"]] as const,
    [`${json}_each_text`, ["key", "value?"]] as const
  ])
])

/** Not NULL over one row or more, whatever they hold. */
export const collectingAggregates = words("array_agg json_agg jsonb_agg json_object_agg jsonb_object_agg")

/** Not NULL over one row or more, if their first argument is not. */
export const totalAggregates = words(
  "sum avg min max bool_and bool_or every bit_and bit_or bit_xor string_agg any_value range_agg stddev_pop var_pop"
)

export const countingFunctions = words("count row_number rank dense_rank percent_rank cume_dist")

/** Extensions whose casts, operators and overloads of built-in names treat NULL as the built-in ones do. */
const trustedExtensions = new Map([
  ["btree_gist", words("")],
  ["citext", words("")],
  ["hstore", words("hstore_to_json hstore_to_jsonb akeys avals exist defined")],
  ["intarray", words("")],
  ["ltree", words("nlevel text2ltree ltree2text subpath subltree")],
  ["pg_trgm", words("similarity word_similarity strict_word_similarity")],
  ["pgcrypto", words("gen_random_uuid gen_random_bytes gen_salt crypt digest hmac pgp_sym_encrypt pgp_sym_decrypt")],
  ["unaccent", words("unaccent")],
  [
    "uuid-ossp",
    words("uuid_generate_v1 uuid_generate_v1mc uuid_generate_v3 uuid_generate_v4 uuid_generate_v5 uuid_nil")
  ],
  ["vector", words("")]
])

export const isTrusted = (routine: Definition | undefined): boolean => trustedExtensions.has(routine?.extension ?? "")

/** Triggers in C that change a row and never skip it. The first two are `tsvector_update_trigger` and its variant. */
export const keepsRow = (oid: number, routine: Definition | undefined): boolean =>
  oid === 3752 || oid === 3753 || ["moddatetime", "insert_username", "autoinc"].includes(routine?.extension ?? "")

/** An extension's operator that is strict, and that gives NULL only where the built-in ones of its name may. */
export const actsAsBuiltin = ({ sorts }: Operator, routine: Definition | undefined): boolean =>
  routine !== undefined && routine.strict && (isTrusted(routine) || (sorts && routine.extension !== null))

export const isTotalRoutine = ({ extension, name }: Definition): boolean =>
  trustedExtensions.get(extension ?? "")?.has(name) ?? false
