import { join } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { root } from './support/files.js';

const ENTRIES = ['index', 'cluster/index', 'files/index', 'testing/index'].map((name) =>
  join(root, `src/${name}.ts`),
);

/** The optional fields that refuse `undefined`, in every type that the package's functions, classes and methods take. */
function fieldsThatRefuseUndefined() {
  const options = {
    strict: true,
    exactOptionalPropertyTypes: true,
    module: ts.ModuleKind.NodeNext,
    types: ['node'],
  };
  const program = ts.createProgram(ENTRIES, options);
  const checker = program.getTypeChecker();
  const isOurs = (node?: ts.Node) =>
    node && join(node.getSourceFile().fileName).startsWith(join(root, 'src'));
  const [seen, checked, refusing] = [new Set(), new Set(), new Set<string>()];

  function visit(type: ts.Type, isArgument: boolean) {
    if (seen.has(`${Object(type).id} ${isArgument}`)) return;
    seen.add(`${Object(type).id} ${isArgument}`);
    if (type.isUnionOrIntersection()) for (const part of type.types) visit(part, isArgument);
    for (const signature of [...type.getCallSignatures(), ...type.getConstructSignatures()]) {
      if (isArgument || !isOurs(signature.declaration)) continue;
      for (const parameter of signature.parameters) visit(checker.getTypeOfSymbol(parameter), true);
      if (!signature.typeParameters || ts.isConstructorDeclaration(signature.declaration))
        visit(signature.getReturnType(), false);
    }
    for (const property of type.getProperties()) {
      const declaration = property.declarations?.[0];
      if (!isOurs(declaration) || property.name.startsWith('#') || ts.isInternalDeclaration(declaration))
        continue;
      const propertyType = checker.getTypeOfSymbol(property);
      if (isArgument && property.flags & ts.SymbolFlags.Optional) {
        checked.add(property.name);
        const parts = propertyType.isUnion() ? propertyType.types : [propertyType];
        if (!parts.some((part) => part === checker.getUndefinedType() || part.flags & ts.TypeFlags.Unknown))
          refusing.add(`${property.name} in ${declaration.getSourceFile().fileName}`);
      }
      visit(propertyType, isArgument);
    }
  }

  for (const entry of ENTRIES) {
    for (const symbol of checker.getExportsOfModule(
      checker.getSymbolAtLocation(program.getSourceFile(entry)),
    ))
      visit(checker.getTypeOfSymbol(symbol), false);
  }
  return { checked: [...checked], refusing: [...refusing] };
}

test('every option accepts `undefined` under `exactOptionalPropertyTypes`', () => {
  const { checked, refusing } = fieldsThatRefuseUndefined();
  expect(checked).toEqual(
    expect.arrayContaining(['concurrency', 'inputs', 'dimAfter', 'setup', 'force', 'delimiter']),
  );
  expect(refusing).toEqual([]);
});
