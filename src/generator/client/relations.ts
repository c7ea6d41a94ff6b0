/** The callable for a view or table. */
import { isComparable, type PgType } from "../../internal/catalog/types.ts"
import { displayName } from "../../internal/text/identifiers.ts"
import type { Relation } from "../catalog/relations.ts"
import { camelCase } from "../emit/naming.ts"
import type { Nulls } from "../inference/nulls/index.ts"
import { isView } from "../selection.ts"
import { parseTags } from "../tags.ts"
import type { Callable, Field } from "./callable.ts"

/** It has no arguments until its model is known. */
export const relationCallable = (relation: Relation, type: PgType, nulls: Nulls | undefined): Callable => {
  const name = displayName(relation)
  const base = camelCase(relation.name)
  const view = isView(relation)
  const proof = nulls?.ofRelation(relation.oid)
  return {
    name: {
      section: "relations",
      key: name,
      module: relation.schema,
      wanted: [base, base + (view ? "View" : "Table")]
    },
    subject: name,
    oid: -relation.oid,
    source: "Query",
    text: name,
    cardinality: "many",
    tags: { text: parseTags(relation.comment).text, notNull: undefined, nullable: undefined },
    args: [],
    outputs: [{ name: relation.name, key: base, type, nullable: false, proof }]
  }
}

/** The relation's own columns that `=` works on. Those of a `base_` are not among them. */
export const filtersOf = (columns: ReadonlyArray<Field>): ReadonlyArray<Field> =>
  columns.filter(({ type }) => isComparable(type)).map((column) => ({ ...column, optional: true, contents: undefined }))
