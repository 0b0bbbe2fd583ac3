from lcc.planning import urls as planning
from lcc.seismic import urls as seismic

urlpatterns = [*seismic.urlpatterns, *planning.urlpatterns]
api_urlpatterns = [*seismic.api_urlpatterns, *planning.api_urlpatterns]
