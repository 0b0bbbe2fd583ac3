"""Routes for prices, entered actions and plans."""

from drf_spectacular.utils import extend_schema
from rest_framework import generics, serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from core.api.base import ModelSerializer, ModelViewSet
from inventory._selection import reading
from networks import filters
from networks.api.base import CalculatedSerializer, CalculatedViewSet, FormSerializer
from networks.forms import budgets as forms
from networks.models import Action, CostBasis, Network, Plan, PlanItem, Treatment
from networks.services import _new_examples, budgeting, freshness
from networks.services.sheets import ITEM_FIELDS, TREATMENT_FIELDS


class CostBasisSerializer(ModelSerializer):
    class Meta:
        model = CostBasis
        fields = [*forms.COST_FIELDS, "is_example"]


class CostBasisView(generics.RetrieveUpdateAPIView):
    """The currency, the unit costs of a failure, and what stands in for a bridge's missing data."""

    serializer_class = CostBasisSerializer

    def get_object(self) -> CostBasis:
        return CostBasis.current()


class TreatmentSerializer(ModelSerializer):
    materials = serializers.ListField(child=serializers.CharField(), required=False, help_text="Empty for all.")

    class Meta:
        model = Treatment
        fields = ["id", *TREATMENT_FIELDS, "is_example"]


class _ExampleOfferSerializer(serializers.Serializer):
    add = serializers.ListField(child=serializers.CharField(), help_text="The examples that the catalogue lacks.")
    update = serializers.ListField(  # type: ignore[assignment]
        child=serializers.CharField(), help_text="Its never-edited examples whose figures are out of date."
    )
    warnings = serializers.ListField(child=serializers.CharField())


class TreatmentViewSet(ModelViewSet):
    """The catalogue of treatments."""

    queryset = Treatment.objects.all()
    serializer_class = TreatmentSerializer
    filterset_fields = ["category"]

    @extend_schema(request=None, responses=_ExampleOfferSerializer)
    @action(detail=False, methods=["get", "post"])
    def examples(self, request: Request) -> Response:
        """GET lists this release's examples that are on offer. POST takes them, and answers with what it did.

        No treatment that has been edited is changed, and none is deleted.
        """
        offer = _new_examples.take() if request.method == "POST" else _new_examples.offer()
        return Response(_ExampleOfferSerializer(offer).data)


class EnteredActionSerializer(FormSerializer):
    form_class = forms.ActionForm
    reference = serializers.CharField(help_text="The bridge's identifier.")
    network = serializers.PrimaryKeyRelatedField(
        queryset=Network.objects.all(), write_only=True, required=False, allow_null=True
    )

    class Meta:
        model = Action
        fields = ["id", "reference", "network", "bridge", "placement", "name", "cost", "treatment", "pf_after"]
        read_only_fields = ["bridge", "placement"]


class ActionViewSet(ModelViewSet):
    """Actions entered for one bridge. `network` is needed only for a bridge that is not in the inventory."""

    queryset = Action.objects.select_related("bridge", "placement")
    serializer_class = EnteredActionSerializer
    filterset_class = filters.ActionFilter


class BudgetRuleSerializer(serializers.Serializer):
    bridge = serializers.CharField(help_text="Its identifier.")
    action = serializers.CharField(required=False, allow_blank=True, help_text="Left out, all its work is excluded.")

    def validate(self, attrs: dict[str, str]) -> dict[str, str]:
        if "bridge" not in attrs:  # a PATCH makes nested fields optional too
            raise serializers.ValidationError({"bridge": "This field is required."})
        return attrs


class BudgetPlanSerializer(CalculatedSerializer):
    form_class = forms.PlanForm
    stamps = staticmethod(freshness.plan_stamps)
    committed = serializers.ListField(child=BudgetRuleSerializer(), required=False)
    excluded = serializers.ListField(child=BudgetRuleSerializer(), required=False)

    class Meta:
        model = Plan
        fields = ["id", *forms.PlanForm.Meta.fields, "job", "calculated_at", "stale", "result"]

    def validate_selection(self, text: str) -> str:
        try:
            return reading.settled(text, self.context["request"].user)
        except reading.Unreadable as error:
            raise serializers.ValidationError(error.cause if error.parameter == "selection" else str(error)) from None


class PlanViewSet(CalculatedViewSet):
    """Plans for a budget. Saving one starts the job that makes it; `budget-items` lists its actions."""

    queryset = Plan.objects.prefetch_related("treatments")
    serializer_class = BudgetPlanSerializer
    filterset_fields = ["network", "objective"]
    start = staticmethod(budgeting.start)


class BudgetItemSerializer(serializers.ModelSerializer):
    class Meta:
        model = PlanItem
        fields = ["id", "plan", "bridge", *ITEM_FIELDS]


class PlanItemViewSet(viewsets.ReadOnlyModelViewSet):
    """The actions that each plan has chosen."""

    queryset = PlanItem.objects.all()
    serializer_class = BudgetItemSerializer
    filterset_fields = ["plan", "bridge"]
