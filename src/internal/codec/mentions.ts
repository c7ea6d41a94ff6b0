/** What a schema may hold, at any depth: models, or secrets. */
import type * as SchemaAST from "effect/SchemaAST"
import { modelAnnotation } from "../core/annotations.ts"

/** Which of Effect's own declarations or checks this is. */
export const representationOf = (annotations: { readonly [key: string]: unknown } | undefined): string | undefined =>
  (annotations?.["representation"] as { readonly id?: string } | undefined)?.id

const childrenOf = (ast: SchemaAST.AST): ReadonlyArray<SchemaAST.AST> => {
  switch (ast._tag) {
    case "Declaration":
      return ast.typeParameters
    case "Union":
      return ast.types
    case "Arrays":
      return [...ast.elements, ...ast.rest]
    case "Objects":
      return [...ast.propertySignatures, ...ast.indexSignatures].map(({ type }) => type)
    default:
      return []
  }
}

/** A suspended schema may have no end, so it counts as holding anything. */
const mayHold = (ast: SchemaAST.AST, test: (ast: SchemaAST.AST) => boolean): boolean =>
  ast._tag === "Suspend" || test(ast) || childrenOf(ast).some((child) => mayHold(child, test))

export const mayHoldModels = (ast: SchemaAST.AST): boolean =>
  mayHold(ast, ({ annotations }) => annotations?.[modelAnnotation] !== undefined)

export const mayHoldSecrets = (ast: SchemaAST.AST): boolean =>
  mayHold(
    ast,
    ({ _tag, annotations }) =>
      _tag === "Unknown" || _tag === "Any" || representationOf(annotations) === "effect/schema/Redacted"
  )
